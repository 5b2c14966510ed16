"""DC offset removal, which stands in front of every method."""

import numba
import numpy as np
from numpy.typing import NDArray

from myoline.signals import Signal

TIME_CONSTANT_S = 2.0
"""A corner of 0.08 Hz. A causal corner of 1 Hz would turn the phase of EMG enough to limit its SNR to 38 dB."""


class OffsetRemover:
    """Subtracts the mean so far, which turns into a moving mean, so a large offset causes no start-up transient."""

    def __init__(self, fs: float, n_channels: int) -> None:
        self._memory = TIME_CONSTANT_S * fs
        self._mean = np.zeros(n_channels)
        self._count = np.zeros(n_channels)

    def process(self, signal: NDArray[np.float32]) -> tuple[Signal, NDArray[np.bool_]]:
        """Return the centred signal, with 0 for each missing sample, and where those are."""
        return _centre(np.require(signal, requirements=("C", "W")), self._mean, self._count, self._memory)


@numba.njit(cache=True)
def _centre(signal: Signal, mean: Signal, count: Signal, memory: float) -> tuple[Signal, NDArray[np.bool_]]:
    centred = np.zeros(signal.shape)
    missing = np.zeros(signal.shape, np.bool_)
    for channel in range(signal.shape[0]):
        level, seen = mean[channel], count[channel]
        for i in range(signal.shape[1]):
            value = signal[channel, i]
            if not np.isfinite(value):
                missing[channel, i] = True
                continue
            seen = min(seen + 1.0, memory)
            level += (value - level) * (1.0 / seen)
            centred[channel, i] = value - level
        mean[channel], count[channel] = level, seen
    return centred, missing
