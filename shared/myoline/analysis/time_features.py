"""The 17 time-domain features of the SiWOA paper. docs/features.md gives their formulas."""

import math
import sys
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from myoline.analysis.windows import positive, samples_in
from myoline.compiled.kernels import kernel
from myoline.errors import MyolineError
from myoline.signals import Signal, as_signal

NAMES = (
    *("MAV", "WL", "EMAV", "RMS", "EWL", "MFL", "ZC", "SSC", "AAC"),
    *("LD", "DASDV", "MYOP", "SSI", "VAR", "MMAV", "MMAV2", "WA"),
)
THRESHOLD_OF_RMS = 0.1
MIN_SAMPLES = 3


def features(
    signal: ArrayLike,
    fs: float,
    *,
    window_ms: float | None = None,
    step_ms: float | None = None,
    threshold: float | None = None,
) -> dict[str, Signal]:
    """The 17 of a plain array, as `myoline.features` describes them."""
    samples, fs = as_signal(signal), positive(fs, "sample rate", 1000)
    if threshold is not None and not (isinstance(threshold, Real) and 0 <= threshold < math.inf):
        raise MyolineError(f"The threshold must be 0 or more, in the signal's units, not {threshold!r}.")
    length, step = window_grid(samples.shape[1], fs, window_ms, step_ms)
    table = np.empty((len(NAMES), len(samples), (samples.shape[1] - length) // step + 1))
    for channel, values in enumerate(samples):
        row = np.array(values, dtype=np.float64)
        absent = np.flatnonzero(~np.isfinite(row))
        row[absent] = 0
        rms = np.sqrt(row @ row / max(1, len(row) - len(absent)))
        limit = THRESHOLD_OF_RMS * rms if threshold is None else float(threshold)
        table[:, channel] = _over_windows(row, length, step, max(float(limit), sys.float_info.min))
        starts = step * np.arange(table.shape[2])
        table[:, channel, np.searchsorted(absent, starts) != np.searchsorted(absent, starts + length)] = np.nan
    return dict(zip(NAMES, table[..., 0] if window_ms is None else table, strict=True))


def window_grid(n_samples: int, fs: float, window_ms: float | None, step_ms: float | None) -> tuple[int, int]:
    """The windows' length and step, in samples."""
    if window_ms is None:
        if step_ms is not None:
            raise MyolineError("step_ms moves a window, and there is none. Pass window_ms too.")
        if n_samples < MIN_SAMPLES:
            raise MyolineError(f"The signal has {n_samples} samples. Features need {MIN_SAMPLES} or more.")
        return n_samples, n_samples
    length = samples_in(window_ms, fs, "window", MIN_SAMPLES)
    if length > n_samples:
        raise MyolineError(
            f"The signal lasts {1000 * n_samples / fs:g} ms, less than one window of {window_ms:g} ms. "
            "Shorten the window."
        )
    return length, length if step_ms is None else samples_in(step_ms, fs, "step", 1)


def _over_windows(row: Signal, length: int, step: int, threshold: float) -> Signal:
    """Features x windows."""
    with np.errstate(divide="ignore"):
        logs = np.log(np.abs(row))
        sums = _sum_windows(row, logs, length, step, threshold)
        size, travel, roots, travel_roots, energy, travel_energy, log_sum, mmav, mmav2, zc, ssc, myop, wa = sums.T
        by_name = {
            "MAV": size / length,
            "WL": travel,
            "EMAV": roots / length,
            "RMS": np.sqrt(energy / length),
            "EWL": travel_roots,
            "MFL": np.log10(travel_energy) / 2,
            "ZC": zc,
            "SSC": ssc,
            "AAC": travel / length,
            "LD": np.exp(log_sum / length),
            "DASDV": np.sqrt(travel_energy / (length - 1)),
            "MYOP": myop / length,
            "SSI": energy,
            "VAR": energy / (length - 1),
            "MMAV": mmav / length,
            "MMAV2": mmav2 / length,
            "WA": wa,
        }
    return np.array([by_name[name] for name in NAMES])


@kernel(fastmath={"reassoc", "contract"})
def _total(values: Signal) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total


@kernel(fastmath={"reassoc", "contract"}, error_model="numpy")
def _sum_windows(row: Signal, logs: Signal, length: int, step: int, threshold: float) -> Signal:
    # Samples count from 1 to L, as in the formulas. The middle is 0.2 L to 0.8 L, the core 0.25 L to 0.75 L.
    middle_start, middle_stop = (length + 4) // 5 - 1, 4 * length // 5
    rank = np.arange(1, length + 1)
    ramp = np.minimum(4 * np.minimum(rank, length - rank) / length, 1.0)
    plateau = np.where(ramp == 1, 1.0, 0.5)
    sums = np.empty(((len(row) - length) // step + 1, 13))
    for window in range(len(sums)):
        x = row[window * step : window * step + length]
        size = roots = energy = mmav = mmav2 = myop = 0.0
        for i in range(length):
            value = abs(x[i])
            root = np.sqrt(value)
            size += value
            roots += root * (np.sqrt(root) if middle_start <= i < middle_stop else 1.0)
            energy += value * value
            mmav += plateau[i] * value
            mmav2 += ramp[i] * value
            myop += value >= threshold
        travel = travel_roots = travel_energy = zc = wa = ssc = 0.0
        for i in range(length - 1):
            change = abs(x[i + 1] - x[i])
            root = np.sqrt(change)
            travel += change
            travel_roots += root * (np.sqrt(root) if middle_start <= i + 1 < middle_stop else 1.0)
            travel_energy += change * change
            zc += (x[i] * x[i + 1] < 0) & (change >= threshold)
            wa += change >= threshold
        for i in range(length - 2):
            rise, fall = x[i + 1] - x[i], x[i + 1] - x[i + 2]
            ssc += (rise * fall > 0) & (max(abs(rise), abs(fall)) >= threshold)
        log_sum = _total(logs[window * step : window * step + length])
        sums[window] = size, travel, roots, travel_roots, energy, travel_energy, log_sum, mmav, mmav2, zc, ssc, myop, wa
    return sums
