"""Gathering a stream's gaps: those that its timestamps, its counter and its empty samples show."""

from collections.abc import Sequence

import numpy as np

from myoline.io.contents import Role, Table
from myoline.io.counter import counter_gaps
from myoline.io.timestamps import Clock
from myoline.signals import Signal
from myoline.timeline.gap import Gap

MAX_GAPS = 10_000
"""Of each kind. Later ones are not listed, so that memory stays flat."""
_STRETCH = 1 << 16  # rows judged together: enough to tell a bunch of timestamps from a loss


class GapFinder:
    def __init__(self, table: Table, taken: Sequence[int]) -> None:
        self.rows = 0
        self.time_column = _best_clock(table)
        self.clock = None if self.time_column is None else Clock(table.columns[self.time_column])
        counters = [i for i, column in enumerate(table.columns) if column.role is Role.COUNTER]
        self._counter = counters[0] if counters else None
        self._table, self._taken = table, list(taken)
        self._pending = np.empty((2, 0))  # timestamps and counts
        self._declared: list[Gap] = []
        self._skips: list[Gap] = []
        self._empty: list[list[int]] = []  # [start, stop)

    def add(self, values: Signal, declared: Sequence[Gap] = ()) -> None:
        self._declared += declared[: MAX_GAPS - len(self._declared)]
        for start, stop in runs(np.count_nonzero(~np.isfinite(values[self._taken]), axis=0) > 0):
            if self._empty and self._empty[-1][1] == self.rows + start:
                self._empty[-1][1] = self.rows + stop
            elif len(self._empty) < MAX_GAPS:
                self._empty.append([self.rows + start, self.rows + stop])
        if self._pending.shape[1] >= _STRETCH and values.shape[1] > 256:
            self._judge()
        self._pending = np.hstack([self._pending, values[[self.time_column or 0, self._counter or 0]]])
        self.rows += values.shape[1]

    def finish(self, n_samples: int) -> list[Gap]:
        self._judge()
        jumps = self.clock.gaps if self.clock else []
        # A counter is exact, but blind to whole turns, so a jump in time that is far longer overrules it.
        losses = {gap.sample: gap for gap in self._skips}
        for gap in jumps + self._declared:
            if gap.sample not in losses or gap.n_samples > 1.5 * losses[gap.sample].n_samples + 8:
                losses[gap.sample] = gap
        named = {gap.sample for gap in self._declared if gap.n_samples}  # a recorded run's gaps are NaN too
        empty = [
            Gap(start, min(stop, n_samples) - start, "no value", in_signal=True)
            for start, stop in self._empty
            if start not in named
        ]
        return sorted((gap for gap in [*losses.values(), *empty] if gap.sample < n_samples), key=lambda gap: gap.sample)

    def _judge(self) -> None:
        stamps, counts = self._pending
        first_row = self.rows - len(stamps)
        if self.clock:
            self.clock.add(stamps, first_row)
            del self.clock.gaps[MAX_GAPS:]
        if self._counter is not None and len(self._skips) < MAX_GAPS:
            self._skips += counter_gaps(counts, first_row, self._table.columns[self._counter].name)
        self._pending = self._pending[:, -1:]


def runs(mask: np.ndarray) -> list[list[int]]:
    """Return the start and stop of each run of True."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2).tolist()


def gap_warnings(gaps: Sequence[Gap], fs: float | None) -> list[str]:
    notes = []
    for in_signal, what, fate in (
        (True, "Missing values", "They are NaN, before and after cleaning."),
        (False, "Gaps", "The rows are given as they are, with nothing filled in."),
    ):
        if some := [gap for gap in gaps if gap.in_signal == in_signal]:
            first, total = some[0], sum(gap.n_samples for gap in some)
            count = f"{'at least ' * (len(some) >= MAX_GAPS)}{len(some)} place{'s' * (len(some) > 1)}"
            size = f", {total} sample{'s' * (total > 1)} in all" if total else ""
            where = f"sample {first.sample}" + (f", {first.sample / fs:.3f} s" if fs else "")
            why = f" ({first.reason})" if first.reason else ""
            notes.append(f"{what} in {count}{size}; the first at {where}{why}. {fate}")
    return notes


def _best_clock(table: Table) -> int | None:
    """Of the time columns that run forward, the first that ticks about as finely as any."""
    ticks = {}
    for i, column in enumerate(table.columns):
        if column.role is Role.TIME:
            with np.errstate(all="ignore"):
                steps = np.diff(table.head[i])
            if np.sum(steps > 0) > 2 * np.sum(steps < 0):
                ticks[i] = np.sum(steps > 0)
    return next((i for i, count in ticks.items() if count >= 0.9 * max(ticks.values())), None)
