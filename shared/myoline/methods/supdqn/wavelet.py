"""Wavelet shrinkage, the supDQN paper's baseline. It removes white noise only."""

import math

import numpy as np
import pywt

from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.streaming.blocks import BlockFilter

_LOWEST_HZ = 16.0
_MEDIAN_OF_NORMAL = 0.6745


class WaveletFilter(BlockFilter):
    """Soft thresholds by BayesShrink: the noise's variance over each level's noise-free deviation.

    The universal threshold assumes a sparse signal, and would take most of a steady contraction.
    """

    def __init__(self, setup: Setup, wavelet: str = "sym4") -> None:
        super().__init__(setup, block_s=0.25, past_s=0.125, ahead_s=0.125)
        self._wavelet = pywt.Wavelet(wavelet)
        self._levels = round(math.log2(setup.fs / 2 / _LOWEST_HZ))

    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        levels = min(self._levels, pywt.dwt_max_level(window.shape[1], self._wavelet))
        if levels == 0:
            return window
        coarse, *details = pywt.wavedec(window, self._wavelet, level=levels)
        noise = (np.median(np.abs(details[-1]), axis=1, keepdims=True) / _MEDIAN_OF_NORMAL) ** 2
        shrunk = [_shrink(detail, noise) for detail in details]
        return pywt.waverec([coarse, *shrunk], self._wavelet)[:, : window.shape[1]]


def _shrink(detail: Signal, noise: Signal) -> Signal:
    deviation = np.sqrt(np.maximum(np.mean(detail**2, axis=1, keepdims=True) - noise, 0))
    threshold = np.divide(noise, deviation, out=np.full_like(noise, np.inf), where=deviation > 0)
    return np.sign(detail) * np.maximum(np.abs(detail) - threshold, 0)
