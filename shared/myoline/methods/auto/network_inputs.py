"""What the network sees of each frame, and the parts from which it builds its estimate of the noise.

Everything is set in seconds and hertz, and every feature is a ratio, so one model serves any rate and any units.
The estimate has three parts: a share of each frequency band, a waveform below about 80 Hz, and the hum.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.compiled.kernels import helper, lean_kernel
from myoline.dsp.batching import Stackable
from myoline.dsp.framing import hann, hop_samples
from myoline.dsp.products import LANES, padded, weigh_rows
from myoline.methods.auto.echo import ECHO, ECHO_FEATURES, KNOTS_PER_HOP, EchoFinder
from myoline.methods.auto.feature_table import FeatureTable, Floats
from myoline.methods.auto.frames import spectra, windows
from myoline.methods.auto.hum_tracker import FAST, FRAME, QUICK, SLOW, STEADY, Hum, Phasors, squared
from myoline.signals import Signal

BAND_STARTS_HZ = 15.625 * (np.array([*range(12), 13, 15, 17, 19, 22, 25, 28, 32, 36, 41, 47, 55, 65]) - 0.5)
BANDS = len(BAND_STARTS_HZ)
_BRIEF_STARTS_HZ = 31.25 * (np.array([1, 2, 3, 5, 7, 10, 14, 20]) - 0.5)
_BRIEF = len(_BRIEF_STARTS_HZ)
_FINE_HZ = np.array([1, 4, 7, 10, 13, 16, 19, 23, 27, 32, 38, 45])
_FINE = len(_FINE_HZ)

SLOPES = 63
"""Differences between the low band's latest knots, which span 256 ms."""
SEGMENT_KNOTS = 2 * KNOTS_PER_HOP + 3
_SHAPE = 32

STEERED = 7
"""Harmonics that the network weighs one by one. The higher ones share a weight."""
RIVALS = (FRAME, FAST, QUICK, SLOW)
GAPS = (len(RIVALS), STEERED, 2)
"""How each other estimate of a harmonic differs from the steady one: along its direction, and across it."""
TRIMS = len(RIVALS) * STEERED * 2
_RIVALS = np.array(RIVALS)

FEATURES = FeatureTable(
    ratios={
        "bands": BANDS,  # power over 64 ms; this and all other powers are divided by the muscle's usual level
        "brief_bands": 3 * _BRIEF,  # power over 32 ms, for each of the last three frames
        "fine_bands": _FINE,  # power of the low band over 256 ms
        "low_power": 1,  # of the low band over 128 ms
        "harmonics": 2 * STEERED,  # each one's power over its floor, and that floor
    },
    values={
        "low_shape": _SHAPE,  # the latest slopes of the low band
        "gaps": TRIMS,  # see `GAPS`
        "echo": ECHO_FEATURES,  # how like the present the best earlier stretch is, and how long ago
        "mains": 1,  # -0.5 at 50 Hz, 0.5 at 60 Hz
        "blind": 1,
        "rate": 1,
    },
)
_TINY = 1e-150


@dataclass(frozen=True, eq=False)
class Tables:
    """The fixed filters for one rate."""

    band_responses: Signal
    """Bands x bins of a six-hop spectrum. They sum to 1, and only the first passes a constant."""
    splines: Signal
    """`SEGMENT_KNOTS` x segment."""
    knot_kernels: Signal
    """`KNOTS_PER_HOP` x the newest two hops."""
    fine_waves: Signal
    """`SLOPES` x the cosines and then the sines of the fine bands, `padded`."""
    band_bins: NDArray[np.int64]
    brief_bins: NDArray[np.int64]
    long_window: Signal
    brief_window: Signal


@lru_cache(maxsize=32)
def tables(fs: float) -> Tables:
    hop = hop_samples(fs)
    band_bins = np.append(np.searchsorted(fft.rfftfreq(4 * hop, 1 / fs), BAND_STARTS_HZ), 2 * hop + 1)
    brief_bins = np.searchsorted(fft.rfftfreq(2 * hop, 1 / fs), [*_BRIEF_STARTS_HZ, 1000.0])
    # Linear-phase filters that reach two hops either way, so the middle of six hops is filtered exactly.
    bins, lags = np.arange(2 * hop + 1), np.arange(-2 * hop, 2 * hop)
    members = (bins >= band_bins[:-1, None]) & (bins < band_bins[1:, None])
    taps = np.zeros((BANDS, 6 * hop))
    taps[:, lags] = fft.irfft(members.astype(float))[:, lags] * np.cos(np.pi * lags / (4 * hop)) ** 2
    responses = fft.rfft(taps).real
    lowest = responses[0] / responses[0, 0]
    responses -= responses[:, :1] * lowest
    responses[0] = lowest
    position = (np.arange(2 * hop) + 0.5) * KNOTS_PER_HOP / hop
    distance = abs(position - np.arange(-1, SEGMENT_KNOTS - 1)[:, None])
    splines = (np.maximum(2 - distance, 0) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6
    kernels = splines[4 : 4 + KNOTS_PER_HOP]
    taper = np.append(hann(2 * (SLOPES - 15))[: SLOPES - 15], hann(30)[15:])
    phase = 2 * np.pi * np.outer(_FINE_HZ, np.arange(SLOPES)) * hop / (KNOTS_PER_HOP * fs)
    return Tables(
        responses,
        splines,
        kernels / kernels.sum(axis=1, keepdims=True),
        padded((np.vstack([np.cos(phase), np.sin(phase)]) * taper / taper.sum()).T),
        band_bins,
        brief_bins,
        hann(4 * hop) / hop,
        hann(2 * hop) * np.sqrt(2) / hop,
    )


@dataclass(frozen=True, eq=False)
class NetworkInputs:
    features: Floats
    """Frames x channels x `FEATURES.width`."""
    slopes: Floats
    """Frames x channels x (`ECHO` + `SLOPES`), in units of `scale`."""
    rhythm: Floats
    """Frames x channels x `RHYTHM_FEATURES`."""
    scale: Signal
    """Channels x frames, like all below."""
    level: Signal
    """The usual power of the muscle, by which powers are divided."""
    spectrum: Phasors
    """Of the last six hops without the hum; the segment is the middle two."""
    direction: Phasors
    """... x `STEERED`: each harmonic's phase, as a unit phasor."""
    gaps: Signal
    """... x `GAPS`."""
    bands: Floats
    """Frames x channels x `BANDS`: the power of a bin, in units of `level`."""


class Analyser(Stackable):
    """Turns the hum tracker's output into the network's inputs."""

    ROWS = ("_residual", "_knots", "_echoes", "_brief", "_level")

    def __init__(self, fs: float, n_channels: int) -> None:
        self.tables = tables(fs)
        self._hop = hop_samples(fs)
        self._rate_feature = float(np.log(min(fs, 4000.0) / 1000))
        self._residual: Signal = np.zeros((n_channels, 5 * self._hop))
        self._knots = np.zeros((n_channels, SLOPES + 1))
        self._echoes = EchoFinder(n_channels)
        self._brief = np.zeros((n_channels, 3 * _BRIEF), np.float32)
        self._level = np.zeros((n_channels, 2))  # its logarithm, and the frames behind it

    def analyse(self, hum: Hum, newest: Signal) -> NetworkInputs:
        """`newest` is each frame's newest hop, without what the trackers found."""
        hop, n_frames, fixed = self._hop, hum.mains.shape[1], self.tables
        residual = np.concatenate([self._residual, newest], axis=1)
        self._residual = residual[:, -5 * hop :].copy()
        frames = windows(residual, 6 * hop, hop, n_frames)
        long = spectra(residual, fixed.long_window, hop, n_frames)
        brief = spectra(residual, fixed.brief_window, hop, n_frames)
        shape = hum.blind.shape
        features, named = FEATURES.blank(n_frames, len(residual))
        (level, scale), slopes = np.empty((2, *shape)), np.empty((*named.shape, ECHO + SLOPES), np.float32)
        direction, gaps = np.zeros((*shape, STEERED), np.complex128), np.zeros((*shape, TRIMS))
        _describe_bands(
            long, brief, fixed.band_bins, fixed.brief_bins, hum.blind, self._level, self._brief, level, named
        )
        work = np.empty(SLOPES), np.empty(LANES)
        _describe_low_band(
            residual, fixed.knot_kernels, fixed.fine_waves, level, self._knots, *work, slopes, scale, named
        )
        _describe_hum(hum.estimates, hum.floor, hum.mains, level, direction, gaps, named)
        rhythm = self._echoes.find(slopes, scale, named)
        features[..., FEATURES.columns["rate"]] = self._rate_feature
        bands = features[..., FEATURES.columns["bands"]].copy()
        gaps = gaps.reshape(*shape, *GAPS)
        return NetworkInputs(
            FEATURES.finished(features), slopes, rhythm, scale, level, fft.rfft(frames), direction, gaps, bands
        )


@helper()
def _squash(value: float) -> float:
    """Keep a value within 2 of 0."""
    return 2 * value / (2 + abs(value))


@helper()
def mean_power(spectrum: Phasors, start: int, stop: int) -> float:
    total = 0.0
    for i in range(start, stop):
        total += squared(spectrum[i])
    return total / max(stop - start, 1)


@helper()
def band_ratio(spectrum: Phasors, edges: NDArray[np.int64], band: int, unit: float) -> float:
    """The mean power between two of the `edges`, times `unit`. A band with no bin gets 1e-3."""
    start, stop = edges[band], edges[band + 1]
    return min(mean_power(spectrum, start, stop) * unit, 1e6) if stop > start else 1e-3


@helper()
def compare_estimates(
    estimates: Phasors, floor: float, gaps: Signal, gaps_at: int, squashed: Floats, squashed_at: int, step: int
) -> complex:
    """Return a line's direction. Write how each rival differs along it and across it, in pairs `step` apart."""
    steady = estimates[STEADY]
    along = steady + estimates[SLOW]
    along *= 1 / math.sqrt(squared(along) + _TINY)
    unit, back = 1 / math.sqrt(floor), complex(along.real, -along.imag)
    for j in range(len(_RIVALS)):
        gap = (estimates[_RIVALS[j]] - steady) * back
        gaps[gaps_at + j * step], gaps[gaps_at + j * step + 1] = gap.real, gap.imag
        squashed[squashed_at + j * step] = _squash(gap.real * unit * (1 + j))
        squashed[squashed_at + j * step + 1] = _squash(gap.imag * unit * (1 + j))
    return along


@lean_kernel()
def _describe_bands(
    long: Phasors,
    brief: Phasors,
    band_bins: NDArray[np.int64],
    brief_bins: NDArray[np.int64],
    blind: NDArray[np.bool_],
    running: Signal,
    latest: Floats,
    level: Signal,
    features: NDArray[Any],
) -> None:
    """Fill in the level, and the features `bands`, `brief_bands` and `blind`."""
    for c in range(blind.shape[0]):
        log_level, seen, own = running[c, 0], running[c, 1], latest[c]
        for t in range(blind.shape[1]):
            if not blind[c, t]:
                seen = min(seen + 1, 90.0)
                log_level += (math.log(mean_power(long[c, t], band_bins[3], band_bins[18]) + _TINY) - log_level) / seen
            usual = level[c, t] = math.exp(log_level) if seen else 1e100
            feature = features[t, c]
            feature.blind[0] = blind[c, t]
            for b in range(BANDS):
                feature.bands[b] = band_ratio(long[c, t], band_bins, b, 1 / usual)
            for b in range(2 * _BRIEF):
                own[b] = own[b + _BRIEF]
            for b in range(_BRIEF):
                own[2 * _BRIEF + b] = band_ratio(brief[c, t], brief_bins, b, 1 / usual)
            for b in range(3 * _BRIEF):
                feature.brief_bands[b] = own[b]
        running[c, 0], running[c, 1] = log_level, seen


@lean_kernel()
def _describe_low_band(
    residual: Signal,
    kernels: Signal,
    waves: Signal,
    level: Signal,
    knots: Signal,
    steps: Signal,
    fine: Signal,
    slopes: Floats,
    scale: Signal,
    features: NDArray[Any],
) -> None:
    """Fill in the slopes, after room for an echo, their scale, and `fine_bands`, `low_power` and `low_shape`."""
    hop = kernels.shape[1] // 2
    for c in range(level.shape[0]):
        own, samples = knots[c], residual[c]
        for t in range(level.shape[1]):
            for i in range(SLOPES + 1 - KNOTS_PER_HOP):
                own[i] = own[i + KNOTS_PER_HOP]
            for j in range(KNOTS_PER_HOP):
                total = 0.0
                for i in range(2 * hop):
                    total += kernels[j, i] * samples[(t + 4) * hop + i]
                own[SLOPES + 1 - KNOTS_PER_HOP + j] = total
            energy = recent = 0.0
            for i in range(SLOPES):
                step = steps[i] = own[i + 1] - own[i]
                energy += step * step
            for i in range(SLOPES - _SHAPE, SLOPES):
                recent += steps[i] ** 2
            size = scale[c, t] = math.sqrt(recent / _SHAPE + 1e-4 * energy / SLOPES)
            unit, feature, scaled, muscle = 1 / (size + _TINY), features[t, c], slopes[t, c], level[c, t]
            for i in range(SLOPES):
                scaled[ECHO + i] = steps[i] * unit
            for i in range(_SHAPE):
                feature.low_shape[i] = 0.7 * scaled[ECHO + SLOPES - _SHAPE + i]
            weigh_rows(steps, waves, fine)
            for b in range(_FINE):
                feature.fine_bands[b] = min(100 * (fine[b] ** 2 + fine[_FINE + b] ** 2) / muscle, 1e6)
            feature.low_power[0] = min(size * size / muscle, 1e6)


@lean_kernel()
def _describe_hum(
    estimates: Phasors,
    floor: Signal,
    mains: NDArray[np.int64],
    level: Signal,
    direction: Phasors,
    gaps: Signal,
    features: NDArray[Any],
) -> None:
    """Fill in each harmonic's direction and gaps, and the features `harmonics`, `gaps` and `mains`."""
    for c in range(level.shape[0]):
        for t in range(level.shape[1]):
            feature = features[t, c]
            feature.mains[0] = mains[c, t] - 0.5
            for k in range(STEERED):
                usual, own, strength, noise = floor[c, t, k], estimates[c, t, k], 1e-3, 1e-3
                if usual:
                    strength, noise = squared(own[STEADY] + own[SLOW]) / usual + 1e-2, usual / level[c, t]
                    direction[c, t, k] = compare_estimates(
                        own, usual, gaps[c, t], 2 * k, feature.gaps, 2 * k, 2 * STEERED
                    )
                feature.harmonics[2 * k], feature.harmonics[2 * k + 1] = min(strength, 1e6), min(noise, 1e6)
