"""A delay line."""

from collections import deque
from typing import Any

import numpy as np
from numpy.typing import NDArray


class DelayLine:
    """Returns what went in `delay` samples earlier, and `fill` before that. A call's cost does not grow with it."""

    def __init__(self, n_channels: int, delay: int, fill: float | bool = 0.0) -> None:
        self._parts: deque[NDArray[Any]] = deque([np.broadcast_to(fill, (n_channels, delay))])

    @property
    def waiting(self) -> NDArray[Any]:
        return np.concatenate(self._parts, axis=1)

    def process(self, samples: NDArray[Any]) -> NDArray[Any]:
        self._parts.append(samples.copy())
        due, left = [], samples.shape[1]
        while self._parts[0].shape[1] < left:
            due.append(self._parts.popleft())
            left -= due[-1].shape[1]
        due.append(self._parts[0][:, :left])
        self._parts[0] = self._parts[0][:, left:]
        return np.concatenate(due, axis=1)
