"""What the judge measures in each 500 ms of a method's input and output. No feature depends on the units."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.batching import Stackable
from myoline.dsp.framing import tukey
from myoline.signals import Signal

MEMORY_SEGMENTS = 20
# Each band's lower edge. Hum at 50 and 60 Hz and its strongest harmonics have narrow bands to themselves.
_EDGES_HZ = [0, 5, 9, 13, 17, 21, 27, 35, 45, 55, 65, 75, 85, 95, 105, 115, 125, 145, 155, 175, 185, 215, 245, 255]
_EDGES_HZ += [295, 305, 345, 405, 465, 545, 705, 1001]
_MUSCLE_BANDS = slice(5, 27)
_ENVELOPE_BINS = ((4, 20), (20, 52), (52, 116), (116, 244))  # bins are 2 Hz apart
_ENVELOPE_STEPS = 16
_FLOOR = 1e-12
_AT_ONCE = 1 << 15  # samples, over all channels: more would outgrow the processor's cache

N_BANDS = 1 + len(_EDGES_HZ)
"""The first holds what is slower than a segment: its mean and slope."""
N_FEATURES = 4 * N_BANDS + 5 * len(_EDGES_HZ) + 3 * (5 * len(_ENVELOPE_BINS) + 3) + 8

Floats = NDArray[np.float32]


class Measures(NamedTuple):
    """Each array starts with segments x channels."""

    features: Floats
    bands: Floats
    """x 3 x `N_BANDS`: the power of the input, the output and their difference, as shares of `scale`."""
    scale: Signal
    """The sum of the input's and the output's squares. 0 where the input is flat or more than half missing."""


class Meter(Stackable):
    """Measures one stream. It remembers each channel's offset and spectrum over about the last ten seconds."""

    ROWS = ("_count", "_offset", "_spectrum")

    def __init__(self, fs: float, n_channels: int, length: int) -> None:
        self._fs = fs
        position = (np.arange(length) + 0.5) / length
        self._ramp = ((position - 0.5) / np.linalg.norm(position - 0.5)).astype(np.float32)
        # The taper is short, so that a heartbeat near an end still shows.
        self._taper = (length * tukey(length, 0.2)).astype(np.float32)  # the FFT divides by the length
        hz = np.fft.rfftfreq(length, 1 / fs)
        self._starts = np.searchsorted(hz, [edge for edge in _EDGES_HZ if edge < hz[-1]])
        self._widths = np.diff(self._starts, append=len(hz)).astype(np.float32)
        self._count = np.zeros(n_channels)
        self._offset = np.zeros((n_channels, 2))
        self._spectrum = np.zeros((n_channels, 2, len(hz)), np.float32)

    def measure(self, noisy: Signal, cleaned: Signal) -> Measures:
        """Take the stream's next segments x channels x samples. NaN in either marks a missing sample."""
        n_segments, n_channels, length = noisy.shape
        step = max(1, _AT_ONCE // (n_segments * length))
        groups = [slice(first, first + step) for first in range(0, n_channels, step)]
        parts = [self._measure(noisy[:, rows], cleaned[:, rows], rows) for rows in groups]
        return Measures(*(np.concatenate(part, axis=1) for part in zip(*parts, strict=True)))

    def _measure(self, noisy: Signal, cleaned: Signal, rows: slice) -> Measures:
        pair, means, present = _centred(noisy, cleaned)
        usable = (present >= 0.5) & pair[:, :, 0].any(axis=-1)
        counts = np.minimum(self._count[rows] + np.cumsum(usable, axis=0), MEMORY_SEGMENTS)
        self._count[rows] = counts[-1]
        pace = np.where(usable, 1 / np.maximum(counts, 1), 0)
        drift = means - _follow(self._offset[rows], means, pace)
        scale = np.einsum("tcpn,tcpn->tc", pair, pair) + pair.shape[-1] * np.sum(drift**2, axis=-1)
        root = np.sqrt(np.where(usable, scale, np.inf))[..., None]
        pair /= root[..., None]
        pair, drift = pair.astype(np.float32), drift / root

        slopes = np.sum(pair * self._ramp, axis=-1)
        pair -= slopes[..., None] * self._ramp
        # With any other norm, NumPy works in float64, and takes seven times as long.
        lines = _with_difference(np.fft.rfft(pair * self._taper, norm="forward"))
        bins = lines.real**2 + lines.imag**2
        squares = _with_difference(pair) ** 2
        energy = squares.sum(axis=-1)
        bins *= (energy / (bins.sum(axis=-1) + 1e-30))[..., None]
        slow = pair.shape[-1] * _with_difference(drift) ** 2 + _with_difference(slopes) ** 2
        bands = np.concatenate([slow[..., None], np.add.reduceat(bins, self._starts, axis=-1)], axis=-1, dtype="f4")

        extremes = noisy == np.fmax.reduce(noisy, axis=-1, keepdims=True)
        extremes |= noisy == np.fmin.reduce(noisy, axis=-1, keepdims=True)
        kurtosis = np.log10(1 + pair.shape[-1] * np.sum(squares**2, axis=-1) / (energy**2 + 1e-30))
        scalars = [counts / MEMORY_SEGMENTS, pace, present, np.full(pace.shape, np.log2(self._fs / 1000))]
        scalars.append(
            np.sqrt(extremes.sum(axis=-1, dtype=np.int32) / pair.shape[-1])
        )  # high where the amplifier saturates
        columns = [
            *self._shapes(bands),
            *self._against_the_past(bins[:, :, :2], np.log10(np.where(usable, scale, 1)), pace, rows),
            _envelopes(lines),
            kurtosis,
            np.stack(scalars, axis=-1),
        ]
        features = np.concatenate(columns, axis=-1, dtype=np.float32) * usable[..., None]
        return Measures(features, _padded(bands, N_BANDS), np.where(usable, scale, 0))

    def _shapes(self, bands: Floats) -> list[Floats]:
        """Each spectrum against its own level in the muscle's band, and what the method kept and took of each band."""
        density = _log10(bands / np.append(np.float32(1), self._widths) + _FLOOR)
        shapes = density[:, :, :2] - density[:, :, :2, 1:][..., _MUSCLE_BANDS].mean(axis=-1, keepdims=True)
        changes = np.clip(density[:, :, 1:] - density[:, :, :1], -4, 1)
        return [_padded(part[:, :, row], N_BANDS) for part in (shapes, changes) for row in (0, 1)]

    def _against_the_past(self, bins: Floats, log_scale: Signal, pace: Signal, rows: slice) -> list[Floats]:
        """A geometric mean over time leans to the rests, where the noise shows and steady lines stand out."""
        now = _log10(bins + _FLOOR) + log_scale[..., None, None].astype(np.float32)
        past = _follow(self._spectrum[rows], now, pace)
        level, usual = (np.add.reduceat(part, self._starts, axis=-1) / self._widths for part in (now, past))
        peaks = np.maximum.reduceat(past, self._starts, axis=-1) - usual
        shape = usual[:, :, 0] - usual[:, :, 0, _MUSCLE_BANDS].mean(axis=-1, keepdims=True)
        parts = [shape, *(part[:, :, row] for part in (np.clip(level - usual, -4, 4), peaks) for row in (0, 1))]
        return [_padded(part, len(_EDGES_HZ)) for part in parts]


def _centred(noisy: Signal, cleaned: Signal) -> tuple[Signal, Signal, Signal]:
    """Return the pairs less their means, with 0 for a missing sample; the means; and the share that is present."""
    pair = np.stack([noisy, cleaned], axis=2, dtype=np.float64)
    present = (np.isfinite(noisy) & np.isfinite(cleaned))[:, :, None]
    # Measuring from one of the row's own values leaves a flat row exactly zero.
    origin = np.take_along_axis(pair, present.argmax(axis=-1)[..., None], axis=-1)
    origin[~np.isfinite(origin)] = 0
    pair -= origin
    n_present = present.sum(axis=-1, keepdims=True, dtype=np.int32)
    if has_gaps := n_present.min() < pair.shape[-1]:
        pair = np.where(present, pair, 0)
    means = pair.sum(axis=-1, keepdims=True) / np.maximum(n_present, 1)
    pair -= means
    return pair * present if has_gaps else pair, (origin + means)[..., 0], n_present[:, :, 0, 0] / pair.shape[-1]


def _log10(values: NDArray[Any]) -> Floats:
    """In float32, NumPy's own takes four times as long."""
    return np.log(values) * np.float32(1 / np.log(10))


def _follow(mean: NDArray[np.floating], values: NDArray[np.floating], pace: Signal) -> NDArray[np.floating]:
    """Move a running mean towards each segment's values in turn, and return it as it was after each."""
    history = np.empty_like(values)
    for i, steps in enumerate(pace.reshape(pace.shape + (1,) * (values.ndim - 2)).astype(mean.dtype)):
        mean += steps * (values[i] - mean)
        history[i] = mean
    return history


def _envelopes(lines: NDArray[np.complex64]) -> Floats:
    """How uneven four broad bands are in time, and how far they move together, as a muscle's do."""
    lines = _padded(lines[..., : _ENVELOPE_BINS[-1][1]], _ENVELOPE_BINS[-1][1])
    waves = [np.fft.ifft(lines[..., first:stop]) for first, stop in _ENVELOPE_BINS]
    steps = [(w.real**2 + w.imag**2).reshape(*w.shape[:-1], _ENVELOPE_STEPS, -1).sum(axis=-1) for w in waves]
    power = np.stack(steps, axis=-2) + np.float32(1e-20)
    levels = _log10(power / power.mean(axis=-1, keepdims=True) + 1e-3)[..., 2:-2]  # the rest is under the taper
    swings = levels - levels.mean(axis=-1, keepdims=True)
    together = np.mean(swings[..., 1:, :] * swings[..., :-1, :], axis=-1)
    ranked = np.sort(levels, axis=-1)[..., [0, 3, 6, 9, 11]].reshape(*levels.shape[:3], -1)
    return np.concatenate([ranked, together], axis=-1).reshape(*levels.shape[:2], -1)


def _with_difference(pair: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([pair, pair[:, :, :1] - pair[:, :, 1:]], axis=2)


def _padded(values: NDArray[Any], size: int) -> NDArray[Any]:
    """Zeros stand for the frequencies that the rate does not reach."""
    padded = np.zeros((*values.shape[:-1], size), values.dtype)
    padded[..., : values.shape[-1]] = values
    return padded
