"""The time axis of the traces. A place on it is a count of samples, in which long gaps are cut short."""

import numpy as np
from numpy.typing import ArrayLike

from myoline.signals import Signal
from myoline.timeline.timeline import Timeline
from myoline.wire.samples import BRIDGED_GAP_S

_BREAK_SHARE, _BREAKS_SHARE = 0.01, 0.1  # of the recording: the width of one break, and of all of them


class Axis:
    """The pieces lie end to end, with a break between them, so a pause of hours takes no room from the signal."""

    def __init__(self, timeline: Timeline, has_breaks: bool = True) -> None:
        self.timeline, pieces = timeline, timeline.pieces(BRIDGED_GAP_S)
        self._starts = np.array([piece.samples.start for piece in pieces])
        self.lengths = np.array([len(piece.samples) for piece in pieces])
        self._break = int(self.lengths.sum() * min(_BREAK_SHARE, _BREAKS_SHARE / len(pieces))) * has_breaks
        self.firsts = np.cumsum(np.append(0, self.lengths[:-1] + self._break))
        self.length = int(self.firsts[-1] + self.lengths[-1])

    def place(self, samples: ArrayLike) -> Signal:
        """A sample within a long gap goes to the middle of its break."""
        own = np.maximum(np.searchsorted(self._starts, np.add(samples, 1e-3), side="right") - 1, 0)
        return self.firsts[own] + np.clip(samples - self._starts[own], 0, self.lengths[own] + self._break / 2)

    def stretches(self, most: int) -> list[tuple[int, int, float, float, int]]:
        """Where time runs evenly: the first place, the length, the time there, a sample's duration, and the trial.

        It is empty if there are more than `most`. The places are then shown as they are, in seconds.
        """
        clock, stops = self.timeline.clock, self._starts + self.lengths
        jumps_s = np.abs(np.diff(clock.times_s) - np.diff(clock.samples) * clock.steps_s[:-1])
        for knots in (clock.samples, clock.samples[1:][jumps_s > 1 / self.timeline.fs]):
            if len(starts := np.union1d(self._starts, knots)) <= most:
                break
        else:
            return []
        own = np.searchsorted(self._starts, starts, side="right") - 1
        lengths = np.minimum(np.append(starts[1:], stops[-1]), stops[own]) - starts
        starts, lengths = starts[lengths > 0], lengths[lengths > 0]
        times_s = clock.time_s(starts)
        steps_s = (clock.time_s(starts + lengths - 1) - times_s) / np.maximum(lengths - 1, 1)
        steps_s = np.where(steps_s > 0, steps_s, 1 / self.timeline.fs)
        trials = np.searchsorted(clock.trial_starts, starts, side="right") - 1
        columns = self.place(starts).astype(int), lengths, times_s.round(6), steps_s, trials
        return list(zip(*(column.tolist() for column in columns), strict=True))
