"""Learning what a sound channel looks like, for the detector's guard."""

import math
from collections.abc import Sequence

import numpy as np

from myoline.brake.pedal import spans
from myoline.brake.settings import STEP_S, Limits, step_samples
from myoline.errors import MyolineError
from myoline.training.brake.drives import Drive

_RAIL_S = 0.005
_FLAT_S = 0.1
_QUANTA_IN_A_RAIL_JUMP = 10  # a coarse converter repeats values by chance after smaller jumps
_WEAKER_BY, _STRONGER_BY = 30.0, 10.0


def measure_limits(drive: Drive) -> Limits:
    hop = step_samples(drive.fs)
    rows = []
    for name, samples in zip(drive.channels, drive.signal, strict=True):
        with np.errstate(invalid="ignore"):
            change = np.nan_to_num(np.abs(np.diff(samples.astype(np.float64))), posinf=0.0)
        largest = change[: len(change) // hop * hop].reshape(-1, hop).max(axis=1)
        if np.count_nonzero(largest) < 0.05 * len(largest) or not largest.any():
            raise MyolineError(f"Channel {name} of {drive.name} is flat or missing. Leave it out with --channels.")
        quantum = np.quantile(change[change > 0], 0.001)
        quiet, usual, loud = np.quantile(largest[largest > 0], [0.01, 0.5, 0.999])
        # A recorder that repeats each sample, to match a faster channel, must not look railed.
        repeats = np.median([end - start for start, end in spans(change[:100_000] == 0)] or [0])
        jump = max(_QUANTA_IN_A_RAIL_JUMP * quantum, usual)
        rows.append((quantum / 2, jump, quiet / _WEAKER_BY, loud * _STRONGER_BY, repeats))
    resolution, rail_jump, weakest, strongest, held = np.transpose(rows).tolist()
    return Limits(
        resolution=resolution,
        rail_jump=rail_jump,
        rail_samples=min(1000, max(4, round(_RAIL_S * drive.fs), math.ceil(2 * max(held)))),
        flat_steps=round(_FLAT_S / STEP_S),
        weakest=weakest,
        strongest=strongest,
    )


def join_limits(each: Sequence[Limits]) -> Limits:
    """Take the median over recordings, so that a fault in one of them does not become the norm."""
    middle = {name: np.median([getattr(limits, name) for limits in each], axis=0) for name in Limits.model_fields}
    return Limits.model_validate({name: v.tolist() if v.ndim else math.ceil(v) for name, v in middle.items()})
