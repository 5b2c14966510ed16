"""The shape of a signal, the limits on it, and the checks that enforce them at the library's boundary."""

import math
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoline.errors import MyolineError

Signal = NDArray[np.floating[Any]]
"""Channels x samples. NaN marks a missing sample."""
Samples = NDArray[np.float32]
"""Channels x samples as they travel between services. One that is not finite is missing."""

MIN_RATE_HZ = 200.0
MAX_RATE_HZ = 48_000.0
MAX_CHANNELS = 1024


def check_rate(fs: object) -> float:
    """Return a rate that can be cleaned, as a float."""
    if isinstance(fs, np.ndarray) and fs.size == 1:
        fs = fs.item()
    if isinstance(fs, bool) or not isinstance(fs, Real) or not math.isfinite(fs):
        raise MyolineError(f"The sample rate must be a number of hertz, such as 1000, not {fs!r}.")
    if not MIN_RATE_HZ <= float(fs) <= MAX_RATE_HZ:
        raise MyolineError(
            f"A sample rate of {float(fs):g} Hz is outside {MIN_RATE_HZ:g}-{MAX_RATE_HZ:g} Hz. "
            "Check that it is in hertz, or resample the signal."
        )
    return float(fs)


def as_numbers(signal: ArrayLike, name: str = "signal") -> Signal:
    """View real numbers as channels x samples; one dimension is one channel."""
    try:
        if isinstance(signal, list | tuple) and signal and np.ndim(signal[0]) and any(map(np.ma.isMA, signal)):
            signal = np.ma.stack(signal)  # a plain conversion would drop each channel's mask
        array = np.asarray(signal)
    except ValueError as error:
        raise MyolineError(f"The {name}'s channels differ in length. Pass one channels x samples array.") from error
    if array.dtype.kind not in "fiu":
        raise MyolineError(f"The {name} holds {array.dtype} values. Pass real numbers, as channels x samples.")
    if array.ndim not in (1, 2):
        raise MyolineError(f"The {name} has shape {array.shape}. Pass samples, or channels x samples.")
    array = array if array.dtype in (np.float32, np.float64) else array.astype(np.float64)
    if isinstance(signal, np.ma.MaskedArray):
        array = np.where(np.ma.getmaskarray(signal), np.nan, array)
    return np.atleast_2d(array)


def as_signal(signal: ArrayLike, name: str = "signal") -> Signal:
    """Like `as_numbers`, for a whole recording: refuses one that looks like samples x channels."""
    array = as_numbers(signal, name)
    rows, columns = array.shape
    if rows > MAX_CHANNELS or (rows > max(columns, 32) and columns > 0):
        raise MyolineError(
            f"The {name} has shape {array.shape}, which reads as {rows} channels of {columns} samples. "
            f"Pass channels x samples ({name}.T), with at most {MAX_CHANNELS} channels."
        )
    if rows == 0:
        raise MyolineError(f"The {name} has no channels. Pass channels x samples.")
    return array
