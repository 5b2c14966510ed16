"""The time of each sample on a source's own clock."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoline.signals import Signal

Indices = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Clock:
    """Samples are counted from 0 through all trials, lost ones included. From each knot the time runs evenly."""

    samples: Indices
    times_s: Signal
    steps_s: Signal
    trial_starts: Indices
    """Each is also a knot."""

    @classmethod
    def even(
        cls, fs: float, samples: Sequence[int] = (0,), times_s: Sequence[float] = (0.0,), trials: Sequence[int] = (0,)
    ) -> "Clock":
        steps_s = np.full(len(samples), 1 / fs)
        return cls(np.array(samples, np.int64), np.array(times_s, float), steps_s, np.array(trials, np.int64))

    def time_s(self, samples: ArrayLike) -> Signal:
        knots = np.maximum(np.searchsorted(self.samples, samples, side="right") - 1, 0)
        return self.times_s[knots] + (np.asarray(samples) - self.samples[knots]) * self.steps_s[knots]

    def time_of(self, sample: float) -> float:
        """To the nanosecond, so that it prints as it was meant."""
        return round(float(self.time_s(sample)), 9)

    def trial_of(self, sample: float) -> int:
        return max(int(np.searchsorted(self.trial_starts, sample, side="right")) - 1, 0)

    def sample_at(self, time_s: float, trial: int) -> float:
        """With its fraction. It may lie outside the trial."""
        bounds = np.searchsorted(self.samples, self.trial_starts[trial : trial + 2])
        own = self.times_s[bounds[0] : bounds[1] if len(bounds) > 1 else None]
        knot = bounds[0] + max(int(np.searchsorted(own, time_s, side="right")) - 1, 0)
        return float(self.samples[knot] + (time_s - self.times_s[knot]) / self.steps_s[knot])

    def counts_samples(self, fs: float) -> bool:
        """Whether every time is just the sample's index over the rate."""
        return len(self.samples) == 1 and not self.times_s[0] and abs(self.steps_s[0] * fs - 1) < 1e-12

    def scaled(self, factor: float) -> "Clock":
        return replace(self, times_s=self.times_s * factor, steps_s=self.steps_s * factor)
