"""Where each row of a recording belongs in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from myoline.errors import MyolineError
from myoline.signals import Signal
from myoline.timeline.clock import Clock, Indices
from myoline.timeline.event import Event
from myoline.timeline.gap import Gap

MAX_GAPS = 10_000
"""Of each kind. Later ones count as well, but are not listed."""
FILLED_GAP_S = 60.0
"""An output that has no row times fills a gap up to this long with missing samples."""
_MOST_FILLED = 20_000_000, 50  # lost samples that may be filled in, and as many more for each row


@dataclass(frozen=True)
class Piece:
    """A stretch within one trial that has no long gap."""

    rows: range
    samples: range
    trial: int


@dataclass(frozen=True, eq=False)
class Timeline:
    """Rows are what a source delivered. Samples are the even grid that they came from, so some have no row, or two.

    The rows fall into runs that hold consecutive samples.
    """

    fs: float
    n_rows: int
    clock: Clock
    run_rows: Indices = field(default_factory=lambda: np.zeros(1, np.int64))
    run_samples: Indices = field(default_factory=lambda: np.zeros(1, np.int64))
    """Of each run's first row. Each trial starts a run."""
    reasons: Mapping[int, str] = field(default_factory=dict)
    """For a gap or a new trial, by the row that follows it."""

    @classmethod
    def plain(cls, fs: float, n_rows: int, first_s: float = 0.0) -> "Timeline":
        return cls(fs, n_rows, Clock.even(fs, times_s=[first_s]))

    @classmethod
    def of_stretches(cls, fs: float, n_rows: int, starts: Sequence[tuple[int, float, str, bool]]) -> "Timeline":
        """For a format that states when each stretch starts: its row, its time, why, and whether a trial does too."""
        samples, trials = [0], [0]
        for (row_before, before_s, *_), (row, time_s, _, is_trial) in pairwise(starts):
            apart = max(row - row_before, 0 if is_trial else min(round((time_s - before_s) * fs), 1 << 45))
            samples.append(samples[-1] + apart)
            trials += samples[-1:] * is_trial
        rows, times_s, reasons, _ = zip(*starts, strict=True)
        clock = Clock.even(fs, samples, times_s, trials)
        return cls(fs, n_rows, clock, np.array(rows), np.array(samples), dict(zip(rows, reasons, strict=True)))

    @property
    def is_plain(self) -> bool:
        """Whether each row's time is just its index over the rate."""
        return len(self.run_rows) == 1 and self.clock.counts_samples(self.fs)

    @property
    def n_samples(self) -> int:
        return int(self._run_stops.max())

    def samples_of(self, rows: range) -> Indices:
        index = np.arange(rows.start, rows.stop)
        runs = np.searchsorted(self.run_rows, index, side="right") - 1
        return self.run_samples[runs] + index - self.run_rows[runs]

    def time_s(self, rows: range) -> Signal:
        return self.clock.time_s(self.samples_of(rows))

    def time_of(self, row: int) -> float:
        return self.clock.time_of(self.samples_of(range(row, row + 1))[0])

    def trial_at(self, row: int) -> int:
        return self.clock.trial_of(self.samples_of(range(row, row + 1))[0])

    def sample_of(self, event: Event) -> float:
        return self.clock.sample_at(event.onset_s, min(max(event.trial, 0), len(self.clock.trial_starts) - 1))

    def row_at(self, sample: float) -> int:
        """The first row that holds this sample or a later one."""
        run = min(int(np.searchsorted(self._reached, round(sample), side="right")), len(self.run_rows) - 1)
        return int(min(self.run_rows[run] + max(round(sample) - self.run_samples[run], 0), max(self.n_rows - 1, 0)))

    def earliest_from(self, row: int) -> int:
        """The earliest sample that this row or a later one holds."""
        run = int(np.searchsorted(self.run_rows, row, side="right")) - 1
        return int(min(self.run_samples[run] + row - self.run_rows[run], self._to_come[run + 1]))

    @cached_property
    def trials(self) -> list[slice]:
        starts = [self.row_at(sample) for sample in self.clock.trial_starts.tolist()[1:]]
        return [slice(start, stop) for start, stop in pairwise([0, *starts, self.n_rows])]

    def pieces(self, longest_gap_s: float) -> list[Piece]:
        """Cut it at each trial, and at each gap that is longer than this."""
        missing = self._to_come[1:-1] - self._reached[:-1]
        starts_trial = np.isin(self._to_come[1:-1], self.clock.trial_starts) & (missing >= 0)
        cuts = np.flatnonzero((missing > longest_gap_s * self.fs) | starts_trial) + 1
        rows = [*self.run_rows.tolist(), self.n_rows]
        pieces = [
            Piece(
                range(rows[first], rows[last]),
                range(self._to_come[first], self._reached[last - 1]),
                self.clock.trial_of(self._to_come[first]),
            )
            for first, last in pairwise([0, *cuts.tolist(), len(self.run_rows)])
        ]
        if sum(len(piece.samples) for piece in pieces) > _MOST_FILLED[0] + _MOST_FILLED[1] * self.n_rows:
            raise MyolineError(
                f"By its timestamps, over {1 - 1 / _MOST_FILLED[1]:.0%} of this recording is lost. "
                "If they are wrong, delete their column and pass --fs."
            )
        return pieces

    @cached_property
    def _holes(self) -> tuple[Indices, Indices]:
        """The row after each stretch of samples that no row holds, and its length."""
        order = np.argsort(self.run_samples, kind="stable")
        missing = self.run_samples[order][1:] - np.maximum.accumulate(self._run_stops[order])[:-1]
        return self.run_rows[order][1:][missing > 0], missing[missing > 0]

    @property
    def n_lost(self) -> int:
        return int(self._holes[1].sum())

    @property
    def n_gaps(self) -> int:
        return len(self._holes[0])

    @property
    def n_repeated(self) -> int:
        return self.n_rows + self.n_lost - self.n_samples

    @property
    def n_late(self) -> int:
        """How often the rows step back to a sample before the latest one."""
        return int(np.count_nonzero(self.run_samples[1:] < self._run_stops[:-1]))

    def reason_before(self, row: int) -> str:
        is_trial = self.samples_of(range(row, row + 1))[0] in self.clock.trial_starts
        return self.reasons.get(row, "the time starts again" if is_trial else "rows are missing")

    def gaps(self) -> list[Gap]:
        """The losses, and each new trial as a gap of unknown length."""
        rows, counts = (values[:MAX_GAPS].tolist() for values in self._holes)
        sizes = dict.fromkeys([trial.start for trial in self.trials[1:]], 0) | dict(zip(rows, counts, strict=True))
        return [Gap(row, sizes[row], self.reason_before(row)) for row in sorted(sizes)]

    @cached_property
    def _run_stops(self) -> Indices:
        return self.run_samples + np.diff(self.run_rows, append=self.n_rows)

    @cached_property
    def _reached(self) -> Indices:
        """For each run, the end of the latest sample so far."""
        return np.maximum.accumulate(self._run_stops)

    @cached_property
    def _to_come(self) -> Indices:
        """For each run and for the end, the earliest sample from there on."""
        return np.minimum.accumulate(np.append(self.run_samples, self.n_samples)[::-1])[::-1]
