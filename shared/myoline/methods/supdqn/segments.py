"""The supDQN paper's grid: one step every 500 ms, and one of three actions in each."""

import numpy as np

from myoline.signals import Signal

SEGMENT_S = 0.5
HIGHPASS, NOTCH, LOWPASS = range(3)
ACTIONS = ("highpass", "notch", "lowpass")


def segment_length(fs: float) -> int:
    return round(SEGMENT_S * fs)


class Segmenter:
    """Cuts a stream into the segments of the grid. What precedes `first_sample` in its segment is NaN."""

    def __init__(self, fs: float, n_channels: int, first_sample: int = 0) -> None:
        self.length = segment_length(fs)
        self._filled = first_sample % self.length
        self._start = first_sample - self._filled
        self._segment = np.full((n_channels, self.length), np.nan)

    def push(self, samples: Signal) -> list[tuple[int, Signal]]:
        """Return the segments that these samples complete, each with the index of its first sample."""
        complete = []
        while samples.shape[1]:
            n = min(samples.shape[1], self.length - self._filled)
            self._segment[:, self._filled : self._filled + n] = samples[:, :n]
            self._filled, samples = self._filled + n, samples[:, n:]
            if self._filled == self.length:
                complete.append((self._start, self._segment))
                self._start, self._filled, self._segment = self._start + self.length, 0, np.empty_like(self._segment)
        return complete

    def unfinished(self) -> tuple[int, Signal]:
        return self._start, self._segment[:, : self._filled]
