"""Amplitude envelopes: the four that the SSA paper compares."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal as sps

from myoline.analysis.windows import positive, samples_in
from myoline.dsp.singular_spectrum import SingularSpectrum
from myoline.errors import MyolineError
from myoline.methods.input_checks import warn_of_envelopes
from myoline.signals import Signal, as_signal

WINDOW_MS = 150.0
CUTOFF_HZ = 6.0
_MAX_SSA_LENGTH = 300  # a longer window is reached by averaging samples first


def envelope(signal: ArrayLike, fs: float, method: str = "rms", *, window_ms: float | None = None) -> Signal:
    """Return the amplitude envelope, with the signal's shape and no delay. Each channel's mean is removed first.

    `method` is `rms`, `moving-average` or `ssa`, whose window is 150 ms by default, or `butterworth` (6 Hz).
    A missing sample is NaN in the result.
    """
    samples, fs = as_signal(signal), positive(fs, "sample rate", 1000)
    if not isinstance(method, str) or method not in SMOOTHERS:
        raise MyolineError(f"There is no envelope method {method!r}. Choose one of: {', '.join(SMOOTHERS)}.")
    if method == "butterworth" and window_ms is not None:
        raise MyolineError("The butterworth envelope has no window. Leave the window out, or choose another method.")
    length = samples_in(WINDOW_MS if window_ms is None else window_ms, fs, "window", 2)
    warn_of_envelopes(samples, fs)
    result = np.full(samples.shape, np.nan)
    for row, smooth in zip(samples, result, strict=True):
        present = np.isfinite(row)
        if present.any():
            values = row[present].astype(np.float64)
            smooth[present] = np.maximum(SMOOTHERS[method](np.abs(values - values.mean()), fs, length), 0)
    return result[0] if np.ndim(signal) == 1 else result


def _moving_average(rectified: Signal, fs: float, length: int) -> Signal:
    """Centred; near either end the window is cut short."""
    totals = np.concatenate([[0], np.cumsum(rectified)])
    starts = np.arange(len(rectified)) - length // 2
    starts, stops = np.maximum(starts, 0), np.minimum(starts + length, len(rectified))
    return (totals[stops] - totals[starts]) / (stops - starts)


def _rms(rectified: Signal, fs: float, length: int) -> Signal:
    return np.sqrt(_moving_average(rectified**2, fs, length))


def _butterworth(rectified: Signal, fs: float, length: int) -> Signal:
    if fs <= 2 * CUTOFF_HZ:
        raise MyolineError(
            f"A rate of {fs:g} Hz is too low for a {CUTOFF_HZ:g} Hz low-pass. Check that it is in hertz."
        )
    sections = sps.butter(2, CUTOFF_HZ, fs=fs, output="sos")
    return sps.sosfiltfilt(sections, rectified, padtype="even", padlen=min(len(rectified) - 1, round(fs / 2)))


def _ssa(rectified: Signal, fs: float, length: int) -> Signal:
    n, length = len(rectified), min(length, len(rectified) // 2)
    if length < 2 or not rectified.any():
        return np.full(n, rectified.mean())
    pool = -(-length // _MAX_SSA_LENGTH)
    starts = np.arange(0, n, pool)
    counts = np.diff(starts, append=n)
    trend = SingularSpectrum(np.add.reduceat(rectified, starts) / counts, length // pool).trend()
    return np.interp(np.arange(n), starts + (counts - 1) / 2, trend)


SMOOTHERS: dict[str, Callable[[Signal, float, int], Signal]] = {
    "rms": _rms,
    "moving-average": _moving_average,
    "butterworth": _butterworth,
    "ssa": _ssa,
}
