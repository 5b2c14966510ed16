"""A few channels' signals, reduced to what the page can draw."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.scoring.history import SCROLL_BACK_S
from myoline.scoring.watch import Watch

_COLUMN_S = 0.01
_SEGMENT_S = 0.25
_SEGMENTS = 7  # overlapping by half, so one second in all
_TOP_HZ = 500
_LEAST_KNOWN = 0.8  # of a segment. The rest counts as its mean, which reads up to 1 dB low


def envelopes(watch: Watch, rows: slice, since: int, now: float) -> dict[str, Any]:
    """The least and greatest value in each column of samples, from column `since` to the last that is cleaned."""
    width = max(1, round(_COLUMN_S * watch.stream.fs))
    stop = _cleaned_until(watch) // width
    oldest = max(watch.history.start // width, stop - math.ceil(SCROLL_BACK_S * watch.stream.fs / width))
    start = min(stop, max(since, oldest))
    signals = watch.history.read(rows, start * width, stop * width, now)
    columns = signals.reshape(*signals.shape[:2], stop - start, width)
    low, high = np.fmin.reduce(columns, axis=3), np.fmax.reduce(columns, axis=3)
    channels = np.stack([low[0], high[0], low[1], high[1]], axis=1)
    return {"column_s": width / watch.stream.fs, "start": start, "stop": stop, "channels": plain(channels)}


def spectra(watch: Watch, rows: slice, now: float) -> dict[str, Any]:
    """Welch's power density of the last second, in dB: channels x (input, cleaned) x frequencies."""
    fs, stop = watch.stream.fs, _cleaned_until(watch)
    hop = round(_SEGMENT_S * fs / 2)
    signals = watch.history.read(rows, stop - (_SEGMENTS + 1) * hop, stop, now).astype(np.float64)
    signals[~np.isfinite(signals)] = np.nan
    segments = np.lib.stride_tricks.sliding_window_view(signals, 2 * hop, axis=2)[:, :, ::hop]
    window, step_hz = np.hanning(2 * hop + 1)[:-1], fs / (2 * hop)
    n_known = np.isfinite(segments).sum(axis=3, keepdims=True)
    means = np.nansum(segments, axis=3, keepdims=True) / np.maximum(n_known, 1)
    centred = np.where(n_known >= _LEAST_KNOWN * 2 * hop, np.nan_to_num(segments - means), np.nan)
    bins = np.fft.rfft(centred * window)[..., : int(_TOP_HZ / step_hz) + 1]
    power = np.abs(bins) ** 2 * 2 / (fs * (window**2).sum())
    power = np.nansum(power, axis=2) / np.maximum(np.isfinite(power).sum(axis=2), 1)
    decibels = 10 * np.log10(np.where(power > 0, power, np.nan))
    return {"step_hz": step_hz, "channels": plain(decibels.transpose(1, 0, 2).round(1))}


def plain(values: NDArray[np.floating]) -> list[Any]:
    """As lists for JSON, which has no NaN."""
    return np.where(np.isfinite(values), values.astype(object), None).tolist()  # type: ignore[call-overload]


def _cleaned_until(watch: Watch) -> int:
    return max(0, watch.position - (0 if watch.ended else watch.delay))
