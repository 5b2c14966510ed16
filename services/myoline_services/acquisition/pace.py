"""Whether samples that carry no time come at the rate that was stated for them."""

import math
from collections import deque

import numpy as np

from myoline.timeline.stamps import RATE_AGREEMENT

_WINDOW_S, _N_WINDOWS = 1.0, 4
_LEAST_PAUSE_S = 0.25


class Pace:
    """A delay only ever makes samples late, so each second is judged by its least late delivery."""

    def __init__(self, fs: float) -> None:
        self._fs, self._count = fs, 0
        self._points: deque[tuple[float, int]] = deque(maxlen=_N_WINDOWS)
        self._best, self._closes_at = (math.inf, 0), -math.inf
        self.rate: float | None = None
        """The rate at which they come, once that is seen to be steady and not the stated one."""
        self.pause_s = 0.0
        """The length of a pause that they did not make up, once there has been one."""

    def add(self, count: int, now: float) -> None:
        if now >= self._closes_at:
            if self._count:
                self._points.append(self._best)
                self._judge()
            self._best, self._closes_at = (math.inf, 0), now + _WINDOW_S
        self._count += count
        self._best = min(self._best, (now, self._count), key=lambda point: point[0] - point[1] / self._fs)

    def _judge(self) -> None:
        if len(self._points) < _N_WINDOWS:
            return
        seconds, counts = np.diff(np.array(self._points), axis=0).T
        errors = counts / np.maximum(seconds, 1e-3) / self._fs - 1
        behind_s = seconds - counts / self._fs
        if abs(errors).min() > RATE_AGREEMENT and np.ptp(errors) < 0.5 * abs(errors).min():
            self.rate = self.rate or float(f"{counts.sum() / seconds.sum():.3g}")
        elif behind_s[0] > _LEAST_PAUSE_S and abs(errors[1:]).max() < RATE_AGREEMENT:
            self.pause_s = self.pause_s or float(behind_s[0])
