"""The braking report's Wiener filter: predict what is periodic from the past, and subtract it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, ndimage

from myoline.dsp.fir import FirLine
from myoline.signals import Signal
from myoline.streaming.base import InputChunk, Setup
from myoline.streaming.refitting import RefittingFilter

SPAN_S = 1.5
"""The report's 1,500 taps at 1 kHz. At higher rates the taps stay about 1 ms apart."""
DISTANCE_RANGE_S = (0.01, 0.1)
_FRAME_S = 4.0
_MEMORY_S = 60.0
_FLOOR_WIDTH_HZ = 12.0
_CHANCE_PEAK = 9.0  # one bin in 1,000 of a single frame's spectrum lies this far above the median
_MAINS_CYCLE_S = 0.02
_SETTLED = 0.05
_RIDGE = 1e-4


def prediction_distance(autocorrelation: Signal, fs: float) -> int:
    """The lag at which the autocorrelation's envelope has levelled off: beyond it, only what is periodic is left."""
    shortest, longest = (round(limit * fs) for limit in DISTANCE_RANGE_S)
    envelope = sliding_window_view(np.abs(autocorrelation[: 3 * longest]), round(_MAINS_CYCLE_S * fs)).max(axis=1)
    excess = envelope - np.median(envelope[longest:])
    settled = np.flatnonzero(excess[shortest:longest] <= _SETTLED * excess[0])
    return shortest + int(settled[0]) if len(settled) else longest


def solve_predictor(autocorrelation: Signal, distance: int, order: int) -> Signal:
    """Solve the Wiener-Hopf equation for the weights of lags `distance` to `distance + order - 1`."""
    column = autocorrelation[:order].copy()
    column[0] *= 1 + _RIDGE
    return linalg.solve_toeplitz(column, autocorrelation[distance : distance + order], check_finite=False)


class WienerFilter(RefittingFilter):
    """Not late at all: the distance says how far back the predictor starts, not how long the output waits."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, every_s=2.0, window_s=_FRAME_S)
        self._stride = max(1, round(setup.fs / 1000))
        self._tap_rate = setup.fs / self._stride
        self._order = round(SPAN_S * self._tap_rate)
        n_lags = self._order + round(DISTANCE_RANGE_S[1] * self._tap_rate)
        self._size = fft.next_fast_len(round(_FRAME_S * setup.fs) + n_lags * self._stride, real=True)
        self._spectrum = np.zeros((setup.n_channels, self._size // 2 + 1))
        self._taps = np.zeros((setup.n_channels, n_lags))
        self._line = FirLine(setup.n_channels, n_lags * self._stride)
        self.distances_s = np.zeros(setup.n_channels)

    def refit(self, window: Signal) -> None:
        # Each frame enters at unit power, so that a burst counts no more than a rest.
        power = np.abs(fft.rfft(window * np.hanning(window.shape[1]), self._size)) ** 2
        self._spectrum *= np.exp(-self.period / (_MEMORY_S * self.setup.fs))
        self._spectrum += window.shape[1] ** 2 * power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300)
        order = min(self._order, window.shape[1] // (2 * self._stride))
        self._taps[:] = 0
        for channel, spectrum in enumerate(self._spectrum):
            if spectrum.sum() > 1:  # less is left only when the channel has long been silent
                lags = self._autocorrelation(spectrum, window.shape[1] / self.setup.fs)
                distance = prediction_distance(lags, self._tap_rate)
                self._taps[channel, distance : distance + order] = solve_predictor(lags, distance, order)
                self.distances_s[channel] = distance / self._tap_rate

    def apply(self, chunk: InputChunk) -> Signal:
        return chunk.signal - self._line.process(chunk.signal, self._taps, self._stride)

    def _autocorrelation(self, spectrum: Signal, frame_s: float) -> Signal:
        """At the taps' lags. Only peaks that chance cannot explain stay, or the taps would be fitted to the EMG."""
        width = round(max(_FLOOR_WIDTH_HZ, 12 / frame_s) * self._size / self.setup.fs) | 1
        floor = ndimage.median_filter(spectrum, width, mode="mirror")
        n_frames = max(1.0, min(self.position / self.setup.fs, _MEMORY_S) / _FRAME_S)
        peaks = spectrum > floor * (1 + _CHANCE_PEAK / np.sqrt(n_frames))
        return fft.irfft(np.where(peaks, spectrum, floor), self._size)[:: self._stride][: self._taps.shape[1]]
