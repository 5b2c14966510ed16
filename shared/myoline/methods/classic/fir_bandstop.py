"""The braking report's windowed FIR band-stop."""

import numpy as np
from scipy import signal as sps

from myoline.dsp.fir import FirLine
from myoline.dsp.mains import MAINS_HZ, find_mains
from myoline.signals import Signal
from myoline.streaming.base import InputChunk, Setup
from myoline.streaming.refitting import RefittingFilter

HALF_STOP_BAND_HZ = 1.0
TRANSITION_HZ = 5.0
_HAMMING_WIDTH = 3.3  # a Hamming window's transition band, in bins


def design_bandstop(mains_hz: float, fs: float, half_width_hz: float = HALF_STOP_BAND_HZ + TRANSITION_HZ / 2) -> Signal:
    """Taps of order 660 at 1 kHz. The cut-offs lie mid-transition, so that the whole stop band is stopped."""
    order = 2 * round(_HAMMING_WIDTH * fs / TRANSITION_HZ / 2)
    return sps.firwin(order + 1, (mains_hz - half_width_hz, mains_hz + half_width_hz), window="hamming", fs=fs)


class FirBandstop(RefittingFilter):
    """Linear phase, 330 ms late. It stops the mains fundamental only."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, every_s=0.5, window_s=2.0)
        self._designs = np.array([design_bandstop(hz, setup.fs) for hz in MAINS_HZ])
        self._taps = self._designs[np.zeros(setup.n_channels, int)]
        self.delay = self._designs.shape[1] // 2
        self._line = FirLine(setup.n_channels, 2 * self.delay)

    def refit(self, window: Signal) -> None:
        self._taps = self._designs[np.searchsorted(MAINS_HZ, find_mains(window, self.setup.fs))]

    def apply(self, chunk: InputChunk) -> Signal:
        return self._line.process(chunk.signal, self._taps)
