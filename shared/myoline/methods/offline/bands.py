"""The bands that the network weighs: narrow ones as waveforms below about 80 Hz, and wide ones by frame above."""

from functools import cached_property

import numpy as np
from scipy import fft

from myoline.methods.offline.grid import LOW_PER_FRAME, Grid, Spectra
from myoline.signals import Samples

LOW_HZ = (0, 4, 7, 10, 13, 16, 19, 22.5, 27, 33, 41, 50, 60, 75)
"""The middle of each low band. It falls to 0 at its neighbours' middles."""
HIGH_HZ = (0, 86, 102, 117, 133, 156, 187, 220, 260, 310, 370, 440, 520, 640, 800, 1050)
"""Where each high band starts."""
_CROSSOVER_HZ = (65.0, 95.0)


class Bands:
    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self._size = LOW_PER_FRAME * grid.n_frames
        hz = grid.hz[grid.hz < _CROSSOVER_HZ[1]]
        self._lowpass = _eased(np.interp(hz, _CROSSOVER_HZ, (1, 0)))
        self._shares = _eased(np.array([np.interp(hz, LOW_HZ, row) for row in np.eye(len(LOW_HZ))]))

    @cached_property
    def members(self) -> Samples:
        """Bins of a frame's spectrum x high bands."""
        band = np.searchsorted(HIGH_HZ, self.grid.frame_hz, side="right") - 1
        return np.eye(len(HIGH_HZ), dtype=np.float32)[band]

    def split(self, rows: Samples) -> tuple[Spectra, Samples]:
        """The spectrum of the low part, scaled for its own rate, and the samples of the high part."""
        spectrum = fft.rfft(rows)
        low = spectrum[:, : len(self._lowpass)] * self._lowpass
        spectrum[:, : len(self._lowpass)] -= low
        return low * np.float32(self._size / self.grid.size), fft.irfft(spectrum, self.grid.size)

    def low_wave(self, low: Spectra) -> Samples:
        return fft.irfft(low, self._size)

    def low_bands(self, low: Spectra) -> Spectra:
        """Channels x low bands x samples, as analytic signals. Their real parts add up to `low_wave`."""
        doubled = 2 * low
        doubled[:, 0] /= 2
        return fft.ifft(doubled[:, None] * self._shares, self._size)

    def at_full_rate(self, low_wave: Samples) -> Samples:
        return fft.irfft(fft.rfft(low_wave) * np.float32(self.grid.size / self._size), self.grid.size)

    def products(self, a: Spectra, b: Spectra) -> Samples:
        """Of two results of `Grid.stft`: the mean product of their signals, in each frame and high band."""
        return (a.view(np.float32) * b.view(np.float32)) @ self._pair_weights

    @cached_property
    def _pair_weights(self) -> Samples:
        return self.members.repeat(2, axis=0) / np.float32(3 * self.grid.hop**2)


def _eased(ramp: np.ndarray) -> Samples:
    return (np.sin(np.pi / 2 * ramp) ** 2).astype(np.float32)
