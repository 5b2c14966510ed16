"""The timeline of a file, from its stamps and counts, a long stretch at a time so that memory stays flat."""

import math
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from myoline.signals import Signal
from myoline.timeline.clock import Clock, Indices
from myoline.timeline.counter import Counter, find_counter
from myoline.timeline.placing import LARGEST_STAMP, Placing, place
from myoline.timeline.timeline import MAX_GAPS, Timeline

_STRETCH, _CONTEXT = 1 << 16, 1 << 13  # rows judged together, and those on either side that are only looked at
_KNOT_ROWS = 64  # the least between two knots of the clock


class TimelineBuilder:
    """`names` are those of the time column and of the counter; an empty one is a column that the file lacks.

    `expected` turns the first stamp and their rough step into the step that the file states, if it states one.
    """

    def __init__(self, names: tuple[str, str], expected: Callable[[float, float], float | None]) -> None:
        self._names, self._expected = names, expected
        self._pending: list[Signal] = []
        self._first_row = self._done = self.n_rows = self._last_sample = 0
        self._runs: list[Indices] = [np.zeros((2, 1), np.int64)]
        self._reasons: dict[int, str] = {}
        self._trial_rows = [0]
        self._knots: list[tuple[int, int, float]] = []  # trial, sample, stamp
        self._first_stamps: list[tuple[int, float]] = []  # of each trial: sample, stamp
        self._counter: Counter | None = None
        self._xx = self._xy = self._scatter = self._slack = 0.0
        self._n_fitted = self.n_backwards = 0
        self.first_stamp = math.nan
        self.is_even = True

    @property
    def step(self) -> float | None:
        """Of the stamps, in their own unit."""
        return self._xy / self._xx if self._xx and self._xy / self._xx > 1e-12 else None

    @property
    def uncertainty(self) -> float:
        """Of the step, relative to it: three standard errors."""
        return 3 * math.sqrt(self._scatter / self._n_fitted / self._xx) / self.step if self.step else math.inf

    @property
    def is_unbroken(self) -> bool:
        return not self._reasons

    def add(self, stamps: Signal, counts: Signal, prints: Signal) -> None:
        self.n_rows += len(stamps)
        if any(self._names):
            self._pending.append(np.array([stamps, counts, prints]))
            if self.n_rows - self._done >= _STRETCH + _CONTEXT:
                self._judge(self.n_rows - _CONTEXT)

    def finish(self) -> None:
        if self._pending and self.n_rows > self._done:
            self._judge(self.n_rows)

    def timeline(self, fs: float, n_rows: int, unit_s: float | None, fitted: bool) -> Timeline:
        """Of the first `n_rows`. With `unit_s`, the seconds in a unit of the stamps, the clock follows them.

        Each trial starts at its first stamp or, if `fitted`, where the later stamps put that row.
        """
        rows, samples = np.hstack(self._runs)
        rows, samples = (values[rows < max(n_rows, 1)] for values in (rows, samples))
        trial_rows = [row for row in self._trial_rows if row < max(n_rows, 1)]
        starts = np.minimum.reduceat(samples, np.searchsorted(rows, trial_rows))
        table = np.array(self._knots, float).reshape(-1, 3).T
        knots: list[Signal] = []
        for trial, start in enumerate(starts.tolist()):
            at, times_s = self._trial_knots(table, trial, start, fs, unit_s, fitted)
            knots.append(np.array([at, times_s, np.append(np.diff(times_s) / np.diff(at), 1 / fs)]))
        at, times_s, steps_s = np.hstack(knots)
        clock = Clock(at.astype(np.int64) - starts[0], times_s, steps_s, starts - starts[0])
        return Timeline(fs, n_rows, clock, rows, samples - starts[0], self._reasons)

    def _trial_knots(
        self, table: Signal, trial: int, start: int, fs: float, unit_s: float | None, fitted: bool
    ) -> tuple[Signal, Signal]:
        """One knot, unless the stamps part from the rate by more than they scatter."""
        if unit_s is None or trial >= len(self._first_stamps):
            return np.array([start]), np.zeros(1)
        sample, stamp = self._first_stamps[trial]
        first_s = stamp * unit_s - (sample - start) / fs
        low, high = (np.searchsorted(table[0], trial, side) for side in ("left", "right"))
        at, index = np.unique(table[1, low:high], return_index=True)
        offsets_s = table[2, low:high][index] * unit_s - (at - start) / fs
        if not len(at):
            return np.array([start]), np.array([first_s])
        own_step_s = (self.step or 0) * unit_s or 1 / fs
        origin_s = offsets_s[0] - (at[0] - start) * (own_step_s - 1 / fs)
        first_s = origin_s if fitted and abs(origin_s - first_s) > 1 / fs else first_s
        times_s = np.append(first_s, (first_s + offsets_s - origin_s + (at - start) / fs)[at > start])
        if abs(offsets_s - origin_s).max() * fs <= self._slack or np.any(np.diff(times_s) <= 0):
            return np.array([start]), np.array([first_s])
        return np.append(start, at[at > start]), times_s

    def _judge(self, stop: int) -> None:
        stamps, counts, prints = joined = np.hstack(self._pending)
        known = stamps[abs(stamps) < LARGEST_STAMP]
        if math.isnan(self.first_stamp) and len(known):
            self.first_stamp = float(known[0])
        if self._names[1] and not (self._counter and self._counter.modulus):
            self._counter = find_counter(counts, prints)
        rough = float(np.mean(np.clip(np.diff(known), 0, None))) if len(known) > 1 else 0.0
        placing = place(
            stamps, counts, prints, self._counter, self._expected(self.first_stamp, rough) if rough else None
        )
        own = slice(self._done - self._first_row, stop - self._first_row)
        samples = placing.samples + self._last_sample - placing.samples[max(own.start - 1, 0)]
        restarts = [row for row in placing.restarts if own.start <= row < own.stop]
        self._add_runs(placing, samples, own, restarts)
        if placing.step:
            self.is_even &= placing.is_even
            self._slack = max(self._slack, placing.slack)
            self.n_backwards += int(placing.backwards[own].sum())
        for first, last in pairwise([own.start, *restarts, own.stop]):
            self._trial_rows += [self._first_row + first] * (first in restarts and last > first)
            self._add_stamps(placing, samples, stamps, np.arange(first, last))
        self._last_sample, self._done = int(samples[own.stop - 1]), stop
        kept = max(0, own.stop - _CONTEXT)
        self._pending, self._first_row = [joined[:, kept:]], self._first_row + kept

    def _add_runs(self, placing: Placing, samples: Indices, own: slice, restarts: list[int]) -> None:
        advances = np.diff(samples, prepend=samples[0] - 1)
        rows = np.union1d(own.start + np.flatnonzero(advances[own] != 1), restarts).astype(np.int64)
        self._runs.append(np.array([self._first_row + rows, samples[rows]]))
        time, counter = self._names
        for row in rows[advances[rows] > 1][: max(0, 2 * MAX_GAPS - len(self._reasons))].tolist():
            by_stamps = placing.by_stamps[row] or not self._counter
            self._reasons[self._first_row + row] = f"{time} jumps" if by_stamps else f"{counter} skips"
        self._reasons |= {self._first_row + row: f"{time} starts again" for row in restarts}

    def _add_stamps(self, placing: Placing, samples: Indices, stamps: Signal, rows: Indices) -> None:
        """Fit the step to a trial's rows, between the losses whose size rests on that step, and set knots."""
        stamped = rows[abs(stamps[rows]) < LARGEST_STAMP]
        if len(stamped) and len(self._first_stamps) < len(self._trial_rows):
            self._first_stamps.append((int(samples[stamped[0]]), float(stamps[stamped[0]])))
        prompt = rows[placing.prompt[rows]]
        if not placing.step or not len(prompt):
            return
        jumps = np.diff(samples[rows], prepend=samples[rows[0]]) > (8 if len(prompt) > 0.9 * len(rows) else 1)
        cuts = np.searchsorted(prompt, rows[placing.by_stamps[rows] & jumps])
        for piece in filter(len, np.split(prompt, cuts)):
            x, y = (samples[piece] - samples[piece[0]]).astype(float), stamps[piece] - stamps[piece[0]]
            self._fit(x - x.mean(), y - y.mean(), ticks=len(piece) > 0.9 * int(np.ptp(piece)))
            if len(piece) > _KNOT_ROWS or piece[0] == prompt[0] or piece[-1] == prompt[-1]:
                marks = np.unique(np.searchsorted(piece, [*range(piece[0], piece[-1], _KNOT_ROWS), piece[-1]]))
                lateness = y / placing.step - x
                usual = lateness[marks] if placing.is_even else _medians(lateness, marks)
                for i in _corners(x[marks], usual, placing.slack / 2):
                    stamp = stamps[piece[0]] + (x[marks[i]] + usual[i]) * placing.step
                    self._knots.append((len(self._trial_rows) - 1, int(samples[piece[marks[i]]]), float(stamp)))

    def _fit(self, x: Signal, y: Signal, ticks: bool) -> None:
        """A line suits errors that do not add up. A loop that sleeps between samples drifts, so its ends say more."""
        if not (xx := float(x @ x)):
            return
        slope = float(x @ y) / xx
        if ticks and x[-1] > x[0] and np.abs(y - slope * x).max() > 2 * slope:
            slope = float((y[-1] - y[0]) / (x[-1] - x[0]))
        self._xx += xx
        self._xy += slope * xx
        self._scatter += float(np.sum((y - slope * x) ** 2))
        self._n_fitted += len(x)


def _medians(values: Signal, at: Indices) -> Signal:
    return np.median(values[np.clip(at[:, None] + np.arange(-8, 9), 0, len(values) - 1)], axis=1)


def _corners(x: Signal, y: Signal, slack: float) -> list[int]:
    """A few points, such that straight lines through them pass all the others within `slack` (Douglas and Peucker)."""
    kept, spans = {0, len(x) - 1}, [(0, len(x) - 1)]
    while spans:
        first, last = spans.pop()
        misses = abs(y[first:last] - np.interp(x[first:last], x[[first, last]], y[[first, last]]))
        if misses[1:].max(initial=0) > slack:
            kept.add(worst := first + 1 + int(misses[1:].argmax()))
            spans += [(first, worst), (worst, last)]
    return sorted(kept)
