"""Finding lost samples from a sample or packet counter."""

import numpy as np

from myoline.signals import Signal
from myoline.timeline.gap import Gap


def counts_up(values: Signal) -> bool:
    """Whether nearly every value is the one before it plus one."""
    with np.errstate(over="ignore"):
        return len(values) > 1 and bool(np.mean(np.diff(values) == 1) >= 0.8)


def counter_gaps(values: Signal, first_row: int, name: str) -> list[Gap]:
    """Return the skips in a stretch of a counter. It may wrap, count in twos, or count packets of several rows."""
    rows = np.flatnonzero(np.abs(values) < 2**53)
    counts = values[rows]
    steps = np.diff(counts)
    forward = steps[steps > 0]
    if len(forward) < 2 or np.any(counts != np.round(counts)):
        return []
    step, times = _commonest(forward)
    if times < 0.6 * np.count_nonzero(steps):
        return []  # whatever it is, it does not count
    rows_a_count = max(1, round(float(np.median(np.diff(rows[np.flatnonzero(steps)])))))
    modulus = _modulus(counts, steps, step)
    gaps = []
    for i in np.flatnonzero((steps != step) & (steps != 0)):
        advance = steps[i] + modulus if steps[i] < 0 else steps[i]
        lost = round(advance / step - 1) * rows_a_count - (rows[i + 1] - rows[i] - 1)
        if steps[i] < 0 and (not modulus or advance <= 0):
            gaps.append(Gap(first_row + int(rows[i + 1]), 0, f"{name} starts again"))
        elif lost > 0:
            gaps.append(Gap(first_row + int(rows[i + 1]), int(lost), f"{name} skips"))
    return gaps


def _commonest(values: Signal) -> tuple[float, int]:
    levels, counts = np.unique(values, return_counts=True)
    return float(levels[counts.argmax()]), int(counts.max())


def _modulus(counts: Signal, steps: Signal, step: float) -> float:
    """After how many counts it wraps; 0 if it does not seem to."""
    if not np.any(steps < 0):
        return 0.0
    fall, times = _commonest(steps[steps < 0])
    if times > 1:
        return step - fall
    top = max(counts.max(), 1.0)
    if top in (99, 100, 199, 200, 999, 9999) and counts[1:][steps < 0].max() <= 1:
        return step - fall
    power = 2.0 ** np.ceil(np.log2(top + 1))
    return power if top >= 0.75 * power else 0.0
