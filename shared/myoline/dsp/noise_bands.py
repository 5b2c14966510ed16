"""Where in the spectrum artefacts lie and muscle does not. ICA and SSA judge their components by it."""

import numpy as np
from scipy import fft

from myoline.dsp.mains import find_mains
from myoline.signals import Signal

ARTEFACT_BELOW_HZ = 22.0
_HALF_LINE_HZ = 1.5
_N_HARMONICS = 7
_PADDING_S = 0.5


class NoiseBands:
    """Splits each row into the low band of heartbeat, motion and wander plus the mains lines, and the rest."""

    def __init__(self, rows: Signal, fs: float, below_hz: float = ARTEFACT_BELOW_HZ) -> None:
        self._n = rows.shape[1]
        self._size = fft.next_fast_len(self._n + round(_PADDING_S * fs), real=True)
        self._spectra = fft.rfft(rows, self._size)
        hz = fft.rfftfreq(self._size, 1 / fs)
        nominal, which = np.unique(find_mains(rows, fs), return_inverse=True)
        mains_hz = nominal[:, None]
        off_line_hz = hz - mains_hz * np.clip(np.round(hz / mains_hz), 1, _N_HARMONICS)
        low, lines = np.square(np.square(hz / below_hz)), np.square(off_line_hz / _HALF_LINE_HZ)
        self._mask = np.maximum(1 / (1 + low**2), 1 / (1 + lines**2))[which]

    def share(self) -> Signal:
        """The part of each row's power that lies in the bands."""
        power = np.abs(self._spectra) ** 2
        return (power * self._mask).sum(axis=1) / np.maximum(power.sum(axis=1), np.finfo(float).tiny)

    def content(self) -> Signal:
        """What each row holds in the bands."""
        return fft.irfft(self._spectra * self._mask, self._size)[:, : self._n]
