"""Reading a user's recordings, with their pedal channel or labelled regions, as drives."""

import math
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myoline.brake.pedal import pressed
from myoline.brake.replay import as_sent
from myoline.errors import MyolineError, MyolineWarning
from myoline.io.reader import read
from myoline.io.recording import details_of, measured
from myoline.io.selection import full_name
from myoline.signals import check_rate
from myoline.timeline.regular import joined
from myoline.training.brake.drives import Drive
from myoline.training.brake.regions import Region, presses_within, read_regions, region_mask, regions_of

_SHORTEST_S = 3.0


def load_drives(
    paths: Sequence[Path],
    *,
    pedal: str | None,
    labels: Path | None = None,
    fs: float | None = None,
    channels: list[str] | None = None,
    stream: str | None = None,
) -> list[Drive]:
    """The pedal gives the presses if there is one, and the regions otherwise."""
    regions = read_regions(labels) if labels else []
    if len(paths) > 1 and any(not region.file for region in regions):
        raise MyolineError(f"{labels} does not say which recording each region is in. Add a `file` column.")
    drives: list[Drive] = []
    for path in paths:
        drive = _load(path, pedal, regions_of(path, regions), fs, channels, stream, drives[0] if drives else None)
        if twin := next((d for d in drives if np.array_equal(d.signal, drive.signal, equal_nan=True)), None):
            raise MyolineError(f"{path} holds the same signal as {twin.name}, so neither can be left out. Pass one.")
        drives.append(drive)
    if not any(drive.down.any() for drive in drives):
        raise MyolineError(
            f"Channel {pedal} shows no press in any recording. Check --pedal."
            if pedal
            else f"{labels} has no `brake` region in these recordings. Check its `file` and `label` columns."
        )
    return drives


def _load(
    path: Path,
    pedal: str | None,
    regions: list[Region],
    fs: float | None,
    channels: list[str] | None,
    stream: str | None,
    first: Drive | None,
) -> Drive:
    with warnings.catch_warnings():
        if pedal is not None:  # the reader may take it for a muscle, and remark that it is a poor one
            warnings.filterwarnings("ignore", rf".*: {re.escape(pedal)}( ?[(\[].*[)\]])?\. ", MyolineWarning)
        recording = read(path, fs, channels, stream)
    rate = check_rate(recording.fs)
    timeline = details_of(recording).timeline
    columns = recording.other | dict(zip(recording.channels, recording.signal, strict=True))
    pedal = pedal and full_name(pedal, list(columns), path.name)
    rows = dict(zip(recording.channels, as_sent(joined(timeline, measured(recording), marked=True)), strict=True))
    muscles = [name for name in rows if name != pedal]  # the pedal is the truth, and never an input
    if not muscles:
        raise MyolineError(f"{path.name} has no channel besides the pedal. Name the muscles with --channels.")
    if first is not None:
        if set(muscles) != set(first.channels) or not math.isclose(rate, first.fs, rel_tol=1e-3):
            raise MyolineError(
                f"{path.name} has {', '.join(muscles)} at {rate:g} Hz, but {first.name} has "
                f"{', '.join(first.channels)} at {first.fs:g} Hz. Pass recordings of one rate, and choose "
                "the channels that they share with --channels."
            )
        muscles, rate = first.channels, first.fs
    signal = np.array([rows[name] for name in muscles])
    n = signal.shape[1]
    if n < _SHORTEST_S * rate:
        raise MyolineError(f"{path.name} lasts {n / rate:.2f} s. Pass recordings of at least {_SHORTEST_S:g} s.")
    if pedal is None:
        down = presses_within(region_mask(regions, "brake", rate, n, path.name), signal, rate)
    else:
        down = pressed(joined(timeline, columns[pedal][None])[0], rate)
    return Drive(path.name, signal, rate, muscles, down, region_mask(regions, "prepare", rate, n, path.name))
