"""The rate and the gaps that a column of timestamps shows, whether they are exact, rounded or bunched."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myoline.io.contents import Column
from myoline.io.vocabulary import SECONDS, split_unit, words
from myoline.signals import Signal
from myoline.timeline.gap import Gap

_LARGEST = 1e20  # past any clock; sums of squares stay finite
_NEIGHBOURS = 256  # rows over which a late bunch of timestamps catches up


def runs_like_time(values: Signal) -> bool:
    """Whether the values climb as a clock does. A signal that drifts, or a label that steps up, does not."""
    if len(values) < 2 or np.abs(values).max() > _LARGEST:
        return False
    steps = np.diff(values)
    rising = np.count_nonzero(steps > 0)
    return bool(np.mean(steps < 0) <= 0.002 and rising >= (1 if values[0] > 1e9 else max(4, 0.03 * len(steps))))


def stated_unit(column: Column, first_value: float) -> float | None:
    """Seconds in one unit of a time column, if its unit, its name or a Unix date says so."""
    for word in (column.unit.lower(), words(column.name).replace(" ", ""), *words(split_unit(column.name)[0]).split()):
        if word in SECONDS:
            return SECONDS[word]
    return next((unit for unit in (1.0, 1e-3, 1e-6, 1e-9) if 9e8 < first_value * unit < 4.2e9), None)


@dataclass
class Clock:
    """Takes timestamps a long stretch at a time, and fits one step to the pieces between their gaps."""

    column: Column
    gaps: list[Gap] = field(default_factory=list)
    first: float = math.nan
    even: bool = True
    """False once the steps have been seen to scatter."""
    _xx: float = 0.0
    _xy: float = 0.0
    _scatter: float = 0.0
    _rows: int = 0

    @property
    def step(self) -> float | None:
        """In the column's own unit."""
        return self._xy / self._xx if self._xx and self._xy / self._xx > 1e-12 else None

    @property
    def uncertainty(self) -> float:
        """Of the step, relative to it: three standard errors."""
        return 3 * math.sqrt(self._scatter / self._rows / self._xx) / self.step if self.step else math.inf

    def add(self, stamps: Signal, first_row: int) -> None:
        rows = np.flatnonzero(np.abs(stamps) < _LARGEST)
        if len(rows) < 2:
            return
        self.first = float(stamps[rows[0]]) if math.isnan(self.first) else self.first
        times = stamps[rows] - stamps[rows[0]]
        steps = np.diff(times) / np.diff(rows)
        forward = steps[steps > 1e-12]
        if not len(forward):
            return
        usual = float(np.quantile(forward, 0.5, method="lower"))
        # Within a bunch the steps can be tiny and all alike, so they are held against the pace over many rows.
        pace = max(usual, 0.5 * _pace(rows, times, 4 * _NEIGHBOURS))
        bunched = np.mean((steps >= 0) & (steps < 0.5 * pace)) > 0.002
        even = not bunched and np.mean(np.abs(forward / usual - 1) < 0.25) > 0.85
        losses = _even_losses(rows, times, usual) if even else _uneven_losses(rows, times)
        self.even &= bool(even)
        breaks = {i: (lost, f"{self.column.name} jumps") for i, lost in losses.items()}
        breaks |= {
            int(i): (0, f"{self.column.name} starts again")
            for i in np.flatnonzero(steps < -2 * np.quantile(forward, 0.99))
        }
        self.gaps += [Gap(first_row + int(rows[i + 1]), *breaks[i]) for i in sorted(breaks)]
        cuts = [i + 1 for i in sorted(breaks)]
        for x, y in zip(np.split(rows, cuts), np.split(times, cuts), strict=True):
            self._fit(x - x.mean(), y - y.mean(), bool(bunched))

    def _fit(self, x: Signal, y: Signal, bunched: bool) -> None:
        """A line suits errors that do not add up. A loop that sleeps between samples drifts, so its ends say more."""
        if len(x) < 2:
            return
        xx = float(x @ x)
        slope = float(x @ y) / xx
        if not bunched and np.abs(y - slope * x).max() > slope:
            slope = float((y[-1] - y[0]) / (x[-1] - x[0]))
        self._xx += xx
        self._xy += slope * xx
        self._scatter += float(np.sum((y - slope * x) ** 2))
        self._rows += len(x)


def _pace(rows: NDArray[np.intp], times: Signal, span: int) -> float:
    """The usual time a row takes, over runs of `span` rows."""
    span = max(1, min(span, len(rows) // 4))
    return float(np.median((times[span:] - times[:-span]) / (rows[span:] - rows[:-span])))


def _even_losses(rows: NDArray[np.intp], times: Signal, step: float) -> dict[int, int]:
    """Samples lost after each index, for a clock that ticks evenly."""
    lost = np.round(np.diff(times) / step) - np.diff(rows)
    at = np.flatnonzero(lost >= 1)
    single = at[lost[at] == 1]
    spacing = np.diff(single)
    if len(single) > 3 and np.mean(np.abs(spacing - np.median(spacing)) <= 1) >= 0.75:
        at = at[lost[at] > 1]  # 990 Hz in whole milliseconds: a double step at even intervals is rounding
    return {int(i): int(lost[i]) for i in at}


def _uneven_losses(rows: NDArray[np.intp], times: Signal) -> dict[int, int]:
    """The same for bunched or jittery timestamps, where a long step is a loss only if the clock never catches up."""
    span = max(1, min(_NEIGHBOURS, len(rows) // 4))
    step = _pace(rows, times, span)
    if step <= 1e-12:
        return {}
    excess = np.diff(times) - np.diff(rows) * step
    bunch = float(np.median(excess[: len(excess) // span * span].reshape(-1, span).max(axis=1)))
    lateness = times - rows * step
    losses = {}
    for i in np.flatnonzero(excess > max(4 * step, 2.5 * bunch)):
        shift = lateness[i + 1 : i + 1 + span].min() - lateness[max(0, i - span) : i + 1].min()
        if shift > excess[i] / 2:
            losses[int(i)] = round(min(shift, excess[i]) / step)
    return losses
