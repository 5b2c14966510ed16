"""What the other heartbeats of a window say that each one looks like, on each channel."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from myoline.signals import Samples, Signal

_BEFORE_S, _AFTER_S = 0.25, 0.5
_BORDER = 0.65  # of the way to the next beat, where one beat's T wave has ended and the next P wave is to come
_FADE_S = 0.04
_LOCAL_S = 0.12


def template_waves(signal: Samples, present: Samples, beats: Signal, fs: float) -> Samples:
    """Lay at each beat the weighted mean of the others. Its own samples stay out, so none of its muscle is in it."""
    waves = np.zeros_like(signal)
    if len(beats) < 3:
        return waves
    before, after, at = round(_BEFORE_S * fs), round(_AFTER_S * fs), np.round(beats).astype(int)
    ages, apart = np.arange(-before, after), np.diff(at)
    starts = np.maximum(np.append(-before, -(1 - _BORDER) * apart), -before + _FADE_S * fs / 2)[:, None]
    stops = np.minimum(np.append(_BORDER * apart, after), after - _FADE_S * fs / 2)[:, None]
    own = np.clip(np.minimum(ages - starts, stops - ages) / (_FADE_S * fs) + 0.5, 0, 1).astype(np.float32)
    for row, there, wave in zip(signal, present, waves, strict=True):
        epochs, counted = (sliding_window_view(np.pad(x, (before, after)), len(ages))[at] for x in (row, there))
        counted = counted * own
        power = np.mean(epochs**2, axis=1, keepdims=True)
        weights = counted / (power + 0.3 * np.median(power) + 1e-20)
        mean = np.sum(weights * epochs, axis=0) / (weights.sum(axis=0) + 1e-30)
        # Mostly by the steps, since slow artefacts would hide how the muscle differs from beat to beat.
        slow, fast = (uniform_filter1d(x**2, round(_LOCAL_S * fs)) for x in _misses(epochs - mean, fs))
        miss = np.maximum(0.1 * slow + fast, 0)
        weights = counted / (miss + 0.3 * np.median(miss[:, :: len(ages) // 16], axis=1).min() + 1e-20)
        weights = (weights / (weights.max() + 1e-30)).astype(float)
        others = (np.sum(weights * epochs, axis=0) - weights * epochs) / (weights.sum(axis=0) - weights + 1e-9)
        wide = np.zeros(len(row) + before + after, np.float32)
        for start, piece in zip(at, others * own, strict=True):
            wide[start : start + len(ages)] += piece
        wave[:] = wide[before:-after] * there
    return waves


def _misses(miss: Samples, fs: float) -> tuple[Samples, Samples]:
    return miss, miss - np.roll(miss, max(1, round(0.005 * fs)), axis=1)
