"""Telling a column of timestamps by its values, and finding its unit."""

import numpy as np

from myoline.io.contents import Column
from myoline.io.vocabulary import SECONDS, split_unit, words
from myoline.signals import Signal
from myoline.timeline.placing import LARGEST_STAMP


def runs_like_time(values: Signal) -> bool:
    """Whether the values climb as a clock does. A signal that drifts, or a label that steps up, does not."""
    if len(values) < 2 or np.abs(values).max() > LARGEST_STAMP:
        return False
    steps = np.diff(values)
    rising = np.count_nonzero(steps > 0)
    return bool(np.mean(steps < 0) <= 0.002 and rising >= (1 if values[0] > 1e9 else max(4, 0.03 * len(steps))))


def stated_unit(column: Column, first_value: float) -> float | None:
    """Seconds in one unit of a time column, if its unit, its name or a Unix date says so."""
    for word in (column.unit.lower(), words(column.name).replace(" ", ""), *words(split_unit(column.name)[0]).split()):
        if word in SECONDS:
            return SECONDS[word]
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if is_unix_time(first_value * unit)), None)


def is_unix_time(seconds: float) -> bool:
    return 9e8 < seconds < 4.2e9
