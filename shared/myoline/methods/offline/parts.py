"""A window taken apart into what the network weighs: a trend, lines, a heartbeat template, and the rest."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoline.methods.offline.bands import LOW_HZ, Bands
from myoline.methods.offline.beats import find_beats
from myoline.methods.offline.grid import LOW_PER_FRAME, MARGIN_FRAMES, Grid, Spectra, hann
from myoline.methods.offline.lines import LineFits, find_lines
from myoline.methods.offline.template import template_waves
from myoline.methods.offline.trend import find_trend
from myoline.signals import Samples, Signal

_FIRST_BEAT_BAND = LOW_HZ.index(7)


@dataclass(frozen=True, eq=False)
class Split:
    """One signal in the bands of `Bands`."""

    low: Spectra
    high: Spectra

    @classmethod
    def of(cls, bands: Bands, rows: Samples) -> "Split":
        low, high = bands.split(rows)
        return cls(bands.low_bands(low), bands.grid.stft(high))


@dataclass(frozen=True, eq=False)
class Parts:
    """The signal is `offset` + `scale` x (`trend` + `lines.waves` + `rest`), where it is present."""

    bands: Bands
    offset: Signal
    scale: Signal
    present: Samples
    trend: Samples
    lines: LineFits
    rest: Samples
    rest_split: Split
    beats_s: Signal
    """From the start of the grid."""
    template: Samples
    template_split: Split


def take_apart(signal: Signal, missing: NDArray[np.bool_], fs: float) -> Parts:
    """Each channel has at least one sample, and is not flat."""
    grid = Grid(fs, signal.shape[1])
    bands, present = Bands(grid), grid.padded(~missing)
    taper = ~missing * (hann(signal.shape[1]) + 1e-6)  # a plain mean would hold the cut-off waves at either end
    offset = np.nansum(signal * taper, axis=1, keepdims=True) / taper.sum(axis=1, keepdims=True)
    centred = np.where(missing, 0, signal - offset)
    scale = np.sqrt(np.sum(centred**2, axis=1, keepdims=True) / np.sum(~missing, axis=1, keepdims=True))
    samples = grid.padded(centred / scale)
    lines = find_lines(grid, samples - find_trend(grid, samples, present), present)
    trend = find_trend(grid, samples - lines.waves, present)  # at the ends, hum had bent the first one
    rest = _bridged(samples - lines.waves - trend, present, grid.hop)
    split = Split.of(bands, rest)
    low_rate_hz = LOW_PER_FRAME / grid.frame_s
    beats_s = find_beats(_whitened(split.low[:, _FIRST_BEAT_BAND:], grid), low_rate_hz) / low_rate_hz
    template = template_waves(rest, present, beats_s * fs, fs)
    return Parts(bands, offset, scale, present, trend, lines, rest, split, beats_s, template, Split.of(bands, template))


def _bridged(rest: Samples, present: Samples, longest: int) -> Samples:
    """Draw a line across each brief gap. A hole in a slow wave would show in every band."""
    for row, there in zip(rest, present, strict=True):
        known = np.flatnonzero(there)
        if known[-1] - known[0] >= len(known):
            holes = np.flatnonzero(there[known[0] : known[-1]] == 0) + known[0]
            after = np.searchsorted(known, holes)
            holes = holes[known[after] - known[after - 1] <= longest + 1]
            row[holes] = np.interp(holes, known, row[known])
    return rest


def _whitened(low: Spectra, grid: Grid) -> Samples:
    """Each band in units of its usual size, so that a beat counts most where it stands out most."""
    inner = slice(LOW_PER_FRAME * MARGIN_FRAMES, LOW_PER_FRAME * (grid.inner.stop // grid.hop + 1), 8)
    usual = np.median(abs(low[..., inner]), axis=2, keepdims=True)
    usual = np.maximum(usual, 0.1 * np.median(usual, axis=1, keepdims=True)) + 1e-15
    widths = np.sqrt(np.gradient(LOW_HZ)[_FIRST_BEAT_BAND:, None]).astype(np.float32)
    return np.sum(low.real * (widths / usual), axis=1)
