"""The supDQN paper's check that a recording is clean enough to serve as truth."""

from dataclasses import dataclass

import numpy as np

from myoline.dsp.indices import quality
from myoline.signals import Signal

LIMITS = {"SMR": (12.0, np.inf), "SNR": (15.0, np.inf), "DPR": (30.0, np.inf), "DEF": (-np.inf, 1.4)}
"""The lowest and highest value of each index in a good second."""
PURE_ABOVE = 0.9


@dataclass(frozen=True)
class Purity:
    good: float
    """The share of whole seconds that are within every limit."""
    within: dict[str, float]
    """The share that is within each limit."""

    @property
    def pure(self) -> bool:
        return self.good > PURE_ABOVE


def purity(samples: Signal, fs: float) -> Purity:
    """Check one channel, second by second. One shorter than a second is not pure."""
    length = round(fs)
    seconds = [quality(samples[start : start + length], fs) for start in range(0, len(samples) - length + 1, length)]
    if not seconds:
        return Purity(0.0, dict.fromkeys(LIMITS, 0.0))
    passed = np.array([[low <= found[name][0] <= high for name, (low, high) in LIMITS.items()] for found in seconds])
    return Purity(float(passed.all(axis=1).mean()), dict(zip(LIMITS, passed.mean(axis=0).tolist(), strict=True)))
