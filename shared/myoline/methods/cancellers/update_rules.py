"""LMS and RLS noise cancellation, sample by sample.

A canceller filters each reference row with `taps` weights, and subtracts the sum from every channel.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myoline.compiled.kernels import kernel
from myoline.signals import Signal

_LEVEL_MEMORY = 10_000  # samples over which a reference's power is averaged
_LEVEL_FLOOR = 1e-4  # of the highest power so far
_LEVEL_JUMP = 1e5  # a sample this far above the level means that the reference has only now begun
_LMS_GEARING = 2.0  # the step starts at a tenth of the stable limit, and falls as this over the sample count
_RLS_CEILING = 10.0

_Inputs = tuple[Signal, NDArray[np.bool_], Signal, Signal, Signal]
"""The signal, where it is missing, the reference rows, 1 / each row's power, and the samples since each row began."""


class Canceller(ABC):
    """Weights for every channel, all fed by the same reference rows. They adapt alike in any units."""

    def __init__(self, n_channels: int, n_rows: int, taps: int, memory: float) -> None:
        """`memory` is the time constant of adaptation, in samples."""
        self.taps, self.memory = taps, memory
        self.weights: Signal = np.zeros((n_channels, n_rows * taps))
        """Row by row, oldest tap first."""
        self._past = np.zeros((n_rows, taps - 1))
        self._level_state = np.zeros((n_rows, 3))

    def regressors(self, reference: Signal) -> Signal:
        """The samples x weights matrix that the next `process` would multiply by the weights."""
        windows = sliding_window_view(np.hstack([self._past, reference]), self.taps, axis=1)
        return windows.transpose(1, 0, 2).reshape(reference.shape[1], -1)

    def process(self, signal: Signal, missing: NDArray[np.bool_], reference: Signal) -> Signal:
        """Return the signal less the estimated noise. A missing sample teaches nothing."""
        joined = np.hstack([self._past, reference])
        self._past = joined[:, signal.shape[1] :]
        precision, age = _track_levels(joined, self.taps - 1, self._level_state)
        return self._adapt((np.ascontiguousarray(signal), np.ascontiguousarray(missing), joined, precision, age))

    @abstractmethod
    def _adapt(self, inputs: _Inputs) -> Signal:
        """Run the rule over the samples."""


class Lms(Canceller):
    """w += step * error * x.

    Unless `step` fixes it, the step is 1 / (memory x the row's power), larger at first and never unstable.
    """

    def __init__(self, n_channels: int, n_rows: int, taps: int, memory: float, step: float | None = None) -> None:
        super().__init__(n_channels, n_rows, taps, memory)
        self._step = step

    def _adapt(self, inputs: _Inputs) -> Signal:
        lms = _lms_kernel(len(self._past), self.taps)
        return lms(inputs, self.weights, self.memory, self._step or 0.0)


class Rls(Canceller):
    """Exponentially weighted least squares. The channels share one inverse correlation matrix P.

    A reference that is a few tones leaves directions unexcited, in which textbook RLS lets P grow until it overflows.
    Here P's diagonal has a ceiling, which a broadband reference meets only in its first samples.
    `start` gives P = start x I and no ceiling: the textbook filter.
    """

    def __init__(self, n_channels: int, n_rows: int, taps: int, memory: float, start: float | None = None) -> None:
        super().__init__(n_channels, n_rows, taps, memory)
        self._inverse = np.eye(n_rows * taps) * (start or 0.0)
        self._guarded = start is None

    def _adapt(self, inputs: _Inputs) -> Signal:
        rls, forgetting = _rls_kernel(len(self._past), self.taps), 1 - 1 / self.memory
        return rls(inputs, self.weights, self._inverse, forgetting, self._guarded)


@kernel(error_model="numpy")
def _track_levels(rows: Signal, first: int, state: Signal) -> tuple[Signal, Signal]:
    precision = np.zeros((len(rows), rows.shape[1] - first))
    ages = np.zeros_like(precision)
    for row in range(len(rows)):
        level, peak, age = state[row]
        for i in range(precision.shape[1]):
            power = rows[row, first + i] ** 2
            if power > _LEVEL_JUMP * peak:
                age = 0.0
            if age > 0 or power > 0:
                age += 1
                level += (power - level) * (1.0 / min(age, _LEVEL_MEMORY))
                peak = max(peak, level)
                precision[row, i], ages[row, i] = 1 / max(level, _LEVEL_FLOOR * peak), age
        state[row] = level, peak, age
    return precision, ages


@kernel(fastmath=True)
def _dot(a: Signal, b: Signal, size: int) -> float:
    total = 0.0
    for k in range(size):
        total += a[k] * b[k]
    return total


# The kernels are compiled for each size: with loops of known length they run several times faster.
@cache
def _lms_kernel(n_rows: int, taps: int) -> Callable[..., Signal]:
    size = n_rows * taps

    @kernel(fastmath=True, error_model="numpy")
    def lms(inputs: _Inputs, weights: Signal, memory: float, fixed_step: float) -> Signal:
        signal, missing, rows, precision, age = inputs
        output, x, gain = np.zeros(signal.shape), np.empty(size), np.empty(size)
        for i in range(signal.shape[1]):
            for row in range(n_rows):
                if age[row, i] == 1 and fixed_step == 0:
                    weights[:, row * taps : (row + 1) * taps] = 0
                step = fixed_step or precision[row, i] / min(memory, 10 * size + age[row, i] / _LMS_GEARING)
                for k in range(taps):
                    value = rows[row, np.uint64(i + k)]
                    x[row * taps + k], gain[row * taps + k] = value, step * value
            limit = 1.0 if fixed_step else 1 / max(1.0, _dot(gain, x, size))
            for channel in range(len(signal)):
                if not missing[channel, i]:
                    error = output[channel, i] = signal[channel, i] - _dot(weights[channel], x, size)
                    for k in range(size):
                        weights[channel, k] += error * limit * gain[k]
        return output

    return lms


@cache
def _rls_kernel(n_rows: int, taps: int) -> Callable[..., Signal]:
    size = n_rows * taps

    # No reordering of arithmetic: P has to stay symmetric to the last bit, or the difference grows without end.
    @kernel(fastmath={"contract"}, error_model="numpy")
    def rls(inputs: _Inputs, weights: Signal, inverse: Signal, forgetting: float, guarded: bool) -> Signal:
        signal, missing, rows, precision, age = inputs
        output, x, u, growth = np.zeros(signal.shape), np.empty(size), np.empty(size), 1 / forgetting
        p = inverse.reshape(size * size)
        for i in range(signal.shape[1]):
            for row in range(n_rows):
                ceiling, restart, too_high = _RLS_CEILING * precision[row, i], age[row, i] == 1, False
                for k in range(taps):
                    x[row * taps + k] = rows[row, np.uint64(i + k)]
                    too_high |= p[(row * taps + k) * (size + 1)] > ceiling
                if guarded and (restart or too_high):
                    _guard(inverse, weights, row * taps, taps, ceiling, restart)
            for k in range(size):
                total = 0.0
                for j in range(size):
                    total += p[j * size + k] * x[j]
                u[k] = total
            root = 1 / np.sqrt(forgetting + _dot(u, x, size))
            for k in range(size):
                u[k] *= root
            for k in range(size):  # columns outermost: the compiler unrolls the inner loop and vectorises this one
                u_k = u[k]
                for j in range(size):
                    p[j * size + k] = (p[j * size + k] - u[j] * u_k) * growth
            for channel in range(len(signal)):
                if not missing[channel, i]:
                    error = output[channel, i] = signal[channel, i] - _dot(weights[channel], x, size)
                    for k in range(size):
                        weights[channel, k] += error * root * u[k]
        return output

    return rls


@kernel()
def _guard(inverse: Signal, weights: Signal, first: int, taps: int, ceiling: float, restart: bool) -> None:
    """Start one row's taps afresh, or hold them under the ceiling."""
    for k in range(first, first + taps):
        if restart:
            inverse[k, :] = inverse[:, k] = weights[:, k] = 0
            inverse[k, k] = ceiling / _RLS_CEILING
        elif inverse[k, k] > ceiling:
            # As if weight k had been measured and found right: P[k, k] falls to half the ceiling and P stays definite.
            u = inverse[k] * np.sqrt((inverse[k, k] - ceiling / 2) / inverse[k, k] ** 2)
            for a in range(len(u)):
                for b in range(len(u)):
                    inverse[a, b] -= u[a] * u[b]
