"""A streaming FIR filter whose taps may differ by channel and change at any sample."""

import numpy as np

from myoline.compiled.kernels import kernel
from myoline.signals import Signal


class FirLine:
    """Keeps `reach` past samples of each channel."""

    def __init__(self, n_channels: int, reach: int) -> None:
        self._past = np.zeros((n_channels, reach))

    def process(self, signal: Signal, taps: Signal, stride: int = 1) -> Signal:
        """Return the sum over k of `taps[channel, k] * signal[channel, n - k * stride]`."""
        joined = np.hstack([self._past, signal])
        self._past = joined[:, signal.shape[1] :]
        return _convolve(joined, np.ascontiguousarray(taps[:, ::-1]), stride, signal.shape[1])


# A direct sum, because an FFT's rounding would depend on where the chunks were cut.
@kernel(fastmath=True)
def _convolve(joined: Signal, oldest_first: Signal, stride: int, n: int) -> Signal:
    output = np.empty((len(joined), n))
    n_taps = oldest_first.shape[1]
    first = joined.shape[1] - n - (n_taps - 1) * stride
    for channel in range(len(joined)):
        taps = oldest_first[channel]
        for phase in range(min(stride, n)):
            samples = joined[channel, first + phase :: stride].copy()
            for step, i in enumerate(range(phase, n, stride)):
                span, total = samples[step : step + n_taps], 0.0
                for k in range(n_taps):
                    total += taps[k] * span[k]
                output[channel, i] = total
    return output
