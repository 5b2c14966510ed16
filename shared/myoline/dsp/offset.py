"""DC offset removal, which stands in front of every method but `none`."""

import math

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import as_argument, lean_kernel
from myoline.signals import Samples, Signal

TIME_CONSTANT_S = 2.0
"""A corner of 0.08 Hz. A causal corner of 1 Hz would turn the phase of EMG enough to limit its SNR to 38 dB."""
_SMOOTHING_S = 0.1  # longer lets less EMG into the offset, and follows a drifting offset later


class OffsetRemover:
    """Subtracts the mean so far, which turns into a moving mean, so a large offset causes no start-up transient."""

    hold = 0

    def __init__(self, fs: float, n_channels: int) -> None:
        self._memory = TIME_CONSTANT_S * fs
        self._mean = np.zeros(n_channels)
        self._count = np.zeros(n_channels)

    def process(self, signal: Samples) -> tuple[Signal, NDArray[np.bool_]]:
        centred, missing = np.zeros(signal.shape), np.zeros(signal.shape, np.bool_)
        _centre(as_argument(signal), self._mean, self._count, self._memory, centred, missing)
        return centred, missing


class TaperedOffsetRemover:
    """For a filter that is late anyway, and can wait for the first `hold` samples.

    The mean of a few samples is mostly EMG, so `OffsetRemover` takes the first milliseconds of a stream out with
    the offset. Here they share one mean, and each mean has weights that fall to 0 at both ends.
    """

    def __init__(self, fs: float, n_channels: int, hold: int) -> None:
        self.hold = hold
        self._memories = TIME_CONSTANT_S * fs, _SMOOTHING_S * fs
        self._state = np.zeros((n_channels, 3))  # the mean, its own mean, and the samples behind them
        self._held: Samples | None = np.zeros((n_channels, 0), np.float32)

    def process(self, signal: Samples) -> tuple[Signal, NDArray[np.bool_]]:
        shared = 0
        if self._held is not None:
            signal = self._held = np.hstack([self._held, signal])
            if signal.shape[1] < self.hold:
                return np.zeros((len(signal), 0)), np.zeros((len(signal), 0), bool)
            self._held, shared = None, self.hold
        centred, missing = np.zeros(signal.shape), np.zeros(signal.shape, np.bool_)
        _centre_tapered(as_argument(signal), self._state, shared, *self._memories, centred, missing)
        return centred, missing


@lean_kernel(fastmath=False)
def _centre(
    signal: Signal, mean: Signal, count: Signal, memory: float, centred: Signal, missing: NDArray[np.bool_]
) -> None:
    for channel in range(signal.shape[0]):
        level, seen = mean[channel], count[channel]
        for i in range(signal.shape[1]):
            value = signal[channel, i]
            if not math.isfinite(value):
                missing[channel, i] = True
                continue
            seen = min(seen + 1.0, memory)
            level += (value - level) * (1.0 / seen)
            centred[channel, i] = value - level
        mean[channel], count[channel] = level, seen


@lean_kernel(fastmath=False)
def _centre_tapered(
    signal: Signal,
    state: Signal,
    shared: int,
    memory: float,
    smoothing: float,
    centred: Signal,
    missing: NDArray[np.bool_],
) -> None:
    for channel in range(signal.shape[0]):
        mean, level, seen = state[channel, 0], state[channel, 1], state[channel, 2]
        for i in range(signal.shape[1]):
            value = signal[channel, i]
            if math.isfinite(value):
                seen += 1.0
                mean += (value - mean) * max(2.0 / (seen + 1.0), 1.0 / memory)
                level += (mean - level) * max(4.0 / (seen + 3.0), 1.0 / smoothing)
                centred[channel, i] = value - level
            else:
                missing[channel, i] = True
            if i == shared - 1:
                for early in range(shared):
                    if not missing[channel, early]:
                        centred[channel, early] = signal[channel, early] - level
        state[channel, 0], state[channel, 1], state[channel, 2] = mean, level, seen
