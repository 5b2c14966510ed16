"""Labelled regions from a CSV, as an alternative to a pedal channel."""

import csv
import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from myoline.brake.pedal import Mask, spans
from myoline.errors import MyolineError
from myoline.signals import Signal
from myoline.training.brake.examples import INTENT_S

_LABELS = {"brake": "brake", "prepare": "prepare", "nobrake": "no_brake"}
_COLUMNS = ("label", "start_s", "end_s")
_BURST_FROM_S, _BURST_TO_S = -0.2, 2.0
_SHORTEST_S = 0.3


class Region(NamedTuple):
    file: str
    """Empty if the CSV has no such column."""
    label: str
    start_s: float
    end_s: float


def read_regions(path: Path) -> list[Region]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as text:
            reader = csv.DictReader(text, restval="", skipinitialspace=True)
            reader.fieldnames = [name.strip().lower() for name in reader.fieldnames or []]
            if not set(_COLUMNS) <= set(reader.fieldnames):
                raise MyolineError(f"{path} is not a table of regions. Give it the header file,{','.join(_COLUMNS)}.")
            return [_region(row, f"Line {reader.line_num} of {path}") for row in reader]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 CSV"
        raise MyolineError(f"Cannot read {path}: {cause}. Pass --labels a CSV of regions.") from error


def _region(row: dict[str, str], where: str) -> Region:
    label = _LABELS.get(re.sub(r"[\s_-]", "", row["label"]).lower())
    if label is None:
        raise MyolineError(f"{where} has the label {row['label']!r}. Use brake, prepare or no_brake.")
    try:
        start_s, end_s = float(row["start_s"]), float(row["end_s"])
    except ValueError:
        start_s = end_s = math.nan
    if not 0 <= start_s < end_s < math.inf:
        raise MyolineError(f"{where} is not a span of time. Give start_s and a later end_s, in seconds from 0.")
    return Region(row.get("file", "").strip(), label, start_s, end_s)


def regions_of(path: Path, regions: Sequence[Region]) -> list[Region]:
    """A row names its recording by file name, with or without folders before it or the suffix after."""

    def is_named(name: str) -> bool:
        parts = Path(name).parts
        return not parts or parts in (path.resolve().parts[-len(parts) :], (path.stem,))

    return [region for region in regions if is_named(region.file)]


def region_mask(regions: Sequence[Region], label: str, fs: float, n_samples: int, name: str) -> Mask:
    mask = np.zeros(n_samples, dtype=bool)
    for region in regions:
        if region.start_s * fs >= n_samples:
            raise MyolineError(
                f"A region starts at {region.start_s:g} s, but {name} lasts {n_samples / fs:g} s. "
                "Check --fs, and that the regions are in seconds."
            )
        if region.label == label:
            mask[round(region.start_s * fs) : round(region.end_s * fs)] = True
    return mask


def presses_within(labelled: Mask, signal: Signal, fs: float) -> Mask:
    """Estimate the press inside each `brake` region, since regions drawn by eye are too coarse to time an onset.

    The intent is centred on the peak of the muscles' activity, early in the region. The press ends where the
    activity is last nearer that peak than rest.
    """
    lag = max(1, round(0.002 * fs))  # differences over 2 ms favour the muscles' band at any rate
    with np.errstate(invalid="ignore"):
        change = np.nan_to_num(np.abs(signal[:, lag:].astype(np.float64) - signal[:, :-lag]), posinf=0.0)
    level = np.maximum(uniform_filter1d(change, round(0.2 * fs), axis=1), 0)
    activity = np.log(level + 0.01 * level.mean(axis=1, keepdims=True) + 1e-30).mean(axis=0)
    rest = np.quantile(activity, 0.25)
    down = np.zeros(len(labelled), dtype=bool)
    for start, end in spans(labelled[: len(activity)]):
        first = max(0, start + round(_BURST_FROM_S * fs))
        peak = first + int(activity[first : min(end, start + round(_BURST_TO_S * fs))].argmax())
        active = np.flatnonzero(activity[peak:end] >= (rest + activity[peak]) / 2)
        length = max(int(active.max(initial=0)), round(_SHORTEST_S * fs))
        down[peak + round(INTENT_S / 2 * fs) : peak + length] = True
    return down
