"""Sums over the last few seconds of a signal."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

RECENT_S = 10

Sums = NDArray[np.float64]


class Recent:
    """Time is the sample index, so a replay at any speed gives the figures of a live run."""

    def __init__(self, fs: float, seconds: int = RECENT_S) -> None:
        self._fs, self._length = fs, seconds
        self._seconds: deque[tuple[int, Sums]] = deque(maxlen=seconds + 1)

    def add(self, sample: int, sums: Sums) -> None:
        second = int(sample / self._fs)
        if self._seconds and self._seconds[-1][0] == second:
            sums = sums + self._seconds.pop()[1]
        self._seconds.append((second, sums))

    def total(self, sample: int) -> Sums | None:
        """What was added within the last seconds before `sample`, if anything was."""
        parts = [sums for second, sums in self._seconds if second >= int(sample / self._fs) - self._length]
        return np.sum(parts, axis=0) if parts else None
