"""The textbook chain: a Butterworth band-pass and a mains notch, run forwards and backwards."""

import numpy as np
from scipy import signal as sps

from myoline.dsp.mains import MAINS_HZ, find_mains
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.streaming.blocks import BlockFilter

BAND_HZ = (20.0, 450.0)
ORDER = 4
NOTCH_Q = 30.0


def butterworth_band(low_hz: float, high_hz: float, fs: float) -> Signal:
    """Second-order sections of a band-pass, or of a high-pass where the rate leaves no room for the upper edge."""
    if high_hz > 0.475 * fs:
        return sps.butter(ORDER, low_hz, "highpass", fs=fs, output="sos")
    return sps.butter(ORDER, (low_hz, high_hz), "bandpass", fs=fs, output="sos")


class BandpassNotch(BlockFilter):
    """500 ms late. The notch needs a long past to settle; the backward pass meets no hum, so it needs little future."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, block_s=0.25, past_s=1.5, ahead_s=0.25)
        band = butterworth_band(*BAND_HZ, setup.fs)
        self._sections = {
            hz: np.vstack([band, np.concatenate(sps.iirnotch(hz, NOTCH_Q, fs=setup.fs))]) for hz in MAINS_HZ
        }

    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        cleaned = np.zeros_like(window)
        mains_hz = find_mains(window, self.setup.fs)
        for hz in np.unique(mains_hz):
            rows, sections = mains_hz == hz, self._sections[hz]
            forwards = sps.sosfilt(sections, window[rows])[:, block.start :]
            cleaned[rows, block.start :] = sps.sosfilt(sections, forwards[:, ::-1])[:, ::-1]
        return cleaned
