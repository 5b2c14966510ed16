"""The last seconds of a stream's samples, for the page. They are kept as they came, and read only when asked for."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import unpack

WINDOW_S = 12
SCROLL_BACK_S = 60
_IDLE_VALUES = 100_000
"""Kept while no page shows the stream: the whole window of a small one, and little of a large one."""
_WATCHED_VALUES = 8_000_000
_WATCHED_FOR_S = 5.0


class History:
    def __init__(self, fs: float, n_channels: int, is_held: bool) -> None:
        self._fs, self._n_channels, self._is_held = fs, n_channels, is_held
        self._batches: deque[list[Chunk]] = deque()
        self._watched_until = -math.inf

    def add(self, chunks: list[Chunk], now: float) -> None:
        self._batches.append(chunks)
        is_watched = self._is_held or now < self._watched_until
        seconds, values = (SCROLL_BACK_S, _WATCHED_VALUES) if is_watched else (WINDOW_S, _IDLE_VALUES)
        kept = min(round(seconds * self._fs) + chunks[-1].cleaned.delay, values // self._n_channels)
        oldest = _stop(chunks[-1]) - kept
        while len(self._batches) > 1 and _stop(self._batches[0][-1]) <= oldest:
            self._batches.popleft()

    @property
    def start(self) -> int:
        """The oldest sample that is kept."""
        return self._batches[0][0].first_sample if self._batches else 0

    def read(self, rows: slice, start: int, stop: int, now: float) -> NDArray[np.float32]:
        """The input and the cleaned signal, aligned: 2 x rows x samples, with NaN for what is not there."""
        self._watched_until = now + _WATCHED_FOR_S
        signals = np.full((2, len(range(self._n_channels)[rows]), stop - start), np.nan, np.float32)
        for batch in reversed(self._batches):
            if _stop(batch[-1]) < start:
                break
            for chunk in batch:
                first, cleaned = chunk.first_sample - start, chunk.cleaned
                _place(signals[0], unpack(chunk.samples, self._n_channels)[rows], first)
                _place(signals[1], unpack(cleaned.samples, self._n_channels)[rows], first - cleaned.delay)
        return signals


def _stop(chunk: Chunk) -> int:
    return chunk.first_sample + chunk.n_samples


def _place(target: NDArray[np.float32], part: NDArray[np.float32], at: int) -> None:
    begin, end = max(at, 0), min(at + part.shape[1], target.shape[1])
    if begin < end:
        target[:, begin:end] = part[:, begin - at : end - at]
