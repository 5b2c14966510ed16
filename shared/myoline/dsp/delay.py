"""A delay line."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class DelayLine:
    """Returns what went in `delay` samples earlier, and `fill` before that."""

    def __init__(self, n_channels: int, delay: int, fill: float | bool = 0.0) -> None:
        self.waiting: NDArray[Any] = np.full((n_channels, delay), fill)

    def process(self, samples: NDArray[Any]) -> NDArray[Any]:
        joined = np.concatenate([self.waiting, samples], axis=1)
        n = samples.shape[1]
        self.waiting = joined[:, n:].copy()
        return joined[:, :n]
