"""What the network sees of each frame, and the parts from which it builds its estimate of the noise.

Everything is set in seconds and hertz, and every feature is a ratio, so one model serves any rate and any units.
The estimate has three parts: a share of each frequency band, a waveform below about 80 Hz, and the hum.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.compiled.kernels import kernel
from myoline.dsp.batching import Stackable
from myoline.dsp.framing import hann, hop_samples
from myoline.methods.auto.echo import ECHO, ECHO_FEATURES, EchoFinder
from myoline.methods.auto.feature_table import FeatureTable, Floats
from myoline.methods.auto.frames import windows
from myoline.methods.auto.hum_tracker import FAST, FRAME, QUICK, SLOW, STEADY, Hum, Phasors
from myoline.signals import Signal

BAND_STARTS_HZ = 15.625 * (np.array([*range(12), 13, 15, 17, 19, 22, 25, 28, 32, 36, 41, 47, 55, 65]) - 0.5)
BANDS = len(BAND_STARTS_HZ)
_BRIEF_STARTS_HZ = 31.25 * (np.array([1, 2, 3, 5, 7, 10, 14, 20]) - 0.5)
_BRIEF = len(_BRIEF_STARTS_HZ)
_FINE_HZ = np.array([1, 4, 7, 10, 13, 16, 19, 23, 27, 32, 38, 45])
_FINE = len(_FINE_HZ)

KNOTS_PER_HOP = 4
"""The low band is a cubic spline with knots 4 ms apart."""
SLOPES = 63
"""Differences between its latest knots, which span 256 ms."""
SEGMENT_KNOTS = 2 * KNOTS_PER_HOP + 3
_SHAPE = 32

STEERED = 7
"""Harmonics that the network weighs one by one. The higher ones share a weight."""
RIVALS = (FRAME, FAST, QUICK, SLOW)
GAPS = (len(RIVALS), STEERED, 2)
"""How each other estimate of a harmonic differs from the steady one: along its direction, and across it."""
TRIMS = len(RIVALS) * STEERED * 2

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
        np.stack([np.cos(phase), np.sin(phase)], axis=1) * taper / taper.sum(),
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
        self._echoes = EchoFinder(n_channels, KNOTS_PER_HOP)
        self._brief = np.zeros((n_channels, 3 * _BRIEF))
        self._level = np.zeros((n_channels, 2))  # its logarithm, and the frames behind it

    def analyse(self, hum: Hum, newest: Signal) -> NetworkInputs:
        """`newest` is each frame's newest hop, without what the trackers found."""
        hop, n_frames, fixed = self._hop, hum.mains.shape[1], self.tables
        residual = np.concatenate([self._residual, newest], axis=1)
        self._residual = residual[:, -5 * hop :].copy()
        frames = windows(residual, 6 * hop, hop, n_frames)
        level, bands, brief_bands = _describe_bands(
            fft.rfft(frames[..., 2 * hop :] * fixed.long_window),
            fft.rfft(frames[..., 4 * hop :] * fixed.brief_window),
            fixed.band_bins,
            fixed.brief_bins,
            hum.blind,
            self._level,
            self._brief,
        )
        slopes, scale, fine_bands, low_power, low_shape = _describe_low_band(
            residual, fixed.knot_kernels, fixed.fine_waves, level, self._knots
        )
        direction, gaps, harmonics, squashed_gaps = _describe_hum(hum.estimates, hum.floor, level)
        echo, rhythm = self._echoes.find(slopes, scale)
        features = FEATURES.join(
            n_frames,
            len(residual),
            bands=bands,
            brief_bands=brief_bands,
            fine_bands=fine_bands,
            low_power=low_power,
            harmonics=harmonics,
            low_shape=low_shape,
            gaps=squashed_gaps,
            echo=echo,
            mains=hum.mains.T[..., None] - 0.5,
            blind=hum.blind.T[..., None],
            rate=self._rate_feature,
        )
        return NetworkInputs(features, slopes, rhythm, scale, level, fft.rfft(frames), direction, gaps, bands)


@kernel(fastmath=True, error_model="numpy", inline="always")
def squash(value: float) -> float:
    """Keep a value within 2 of 0."""
    return 2 * value / (2 + abs(value))


@kernel(fastmath=True, error_model="numpy", inline="always")
def mean_power(spectrum: Phasors, start: int, stop: int) -> float:
    total = 0.0
    for i in range(start, stop):
        total += spectrum[i].real ** 2 + spectrum[i].imag ** 2
    return total / max(stop - start, 1)


@kernel(fastmath=True, error_model="numpy")
def _describe_bands(
    long: Phasors,
    brief: Phasors,
    band_bins: NDArray[np.int64],
    brief_bins: NDArray[np.int64],
    blind: NDArray[np.bool_],
    running: Signal,
    latest: Signal,
) -> tuple[Signal, Floats, Floats]:
    """Return the level, and the features `bands` and `brief_bands`."""
    level, shape = np.empty(blind.shape), blind.shape[::-1]
    bands, brief_bands = np.empty((*shape, BANDS), np.float32), np.empty((*shape, 3 * _BRIEF), np.float32)
    for c in range(blind.shape[0]):
        for t in range(blind.shape[1]):
            if not blind[c, t]:
                running[c, 1] = min(running[c, 1] + 1, 90.0)
                now = np.log(mean_power(long[c, t], band_bins[3], band_bins[18]) + _TINY)
                running[c, 0] += (now - running[c, 0]) / running[c, 1]
            level[c, t] = np.exp(running[c, 0]) if running[c, 1] else 1e100
            unit = 1 / level[c, t]
            for b in range(BANDS):
                power = mean_power(long[c, t], band_bins[b], band_bins[b + 1]) * unit
                bands[t, c, b] = min(power, 1e6) if band_bins[b + 1] > band_bins[b] else 1e-3
            for b in range(2 * _BRIEF):
                latest[c, b] = latest[c, b + _BRIEF]
            for b in range(_BRIEF):
                power = mean_power(brief[c, t], brief_bins[b], brief_bins[b + 1]) * unit
                latest[c, 2 * _BRIEF + b] = min(power, 1e6) if brief_bins[b + 1] > brief_bins[b] else 1e-3
            for b in range(3 * _BRIEF):
                brief_bands[t, c, b] = latest[c, b]
    return level, bands, brief_bands


@kernel(fastmath=True, error_model="numpy")
def _describe_low_band(
    residual: Signal, kernels: Signal, waves: Signal, level: Signal, knots: Signal
) -> tuple[Floats, Signal, Floats, Floats, Floats]:
    """Return the slopes, after room for an echo, their scale, and `fine_bands`, `low_power` and `low_shape`."""
    hop, shape = kernels.shape[1] // 2, level.shape[::-1]
    fine_bands, low_power = np.empty((*shape, _FINE), np.float32), np.empty((*shape, 1), np.float32)
    low_shape = np.empty((*shape, _SHAPE), np.float32)
    slopes, scale = np.empty((level.shape[1], len(level), ECHO + SLOPES), np.float32), np.empty(level.shape)
    steps = np.empty(SLOPES)
    for c in range(level.shape[0]):
        own = knots[c]
        for t in range(level.shape[1]):
            newest = residual[c, (t + 4) * hop : (t + 6) * hop]
            for i in range(SLOPES + 1 - KNOTS_PER_HOP):
                own[i] = own[i + KNOTS_PER_HOP]
            for j in range(KNOTS_PER_HOP):
                total = 0.0
                for i in range(2 * hop):
                    total += kernels[j, i] * newest[i]
                own[SLOPES + 1 - KNOTS_PER_HOP + j] = total
            energy = recent = 0.0
            for i in range(SLOPES):
                steps[i] = own[i + 1] - own[i]
                energy += steps[i] ** 2
            for i in range(SLOPES - _SHAPE, SLOPES):
                recent += steps[i] ** 2
            scale[c, t] = np.sqrt(recent / _SHAPE + 1e-4 * energy / SLOPES)
            unit = 1 / (scale[c, t] + _TINY)
            for i in range(SLOPES):
                slopes[t, c, ECHO + i] = steps[i] * unit
            for i in range(_SHAPE):
                low_shape[t, c, i] = 0.7 * slopes[t, c, ECHO + SLOPES - _SHAPE + i]
            for b in range(_FINE):
                real = imag = 0.0
                for i in range(SLOPES):
                    real += steps[i] * waves[b, 0, i]
                    imag += steps[i] * waves[b, 1, i]
                fine_bands[t, c, b] = min(100 * (real**2 + imag**2) / level[c, t], 1e6)
            low_power[t, c, 0] = min(scale[c, t] ** 2 / level[c, t], 1e6)
    return slopes, scale, fine_bands, low_power, low_shape


@kernel(fastmath=True, error_model="numpy")
def _describe_hum(estimates: Phasors, floor: Signal, level: Signal) -> tuple[Phasors, Signal, Floats, Floats]:
    """Return each harmonic's direction and gaps, and the features `harmonics` and `gaps`."""
    shape = level.shape[::-1]
    harmonics, squashed = np.full((*shape, STEERED, 2), 1e-3, np.float32), np.zeros((*shape, *GAPS), np.float32)
    direction, gaps = np.zeros((*level.shape, STEERED), np.complex128), np.zeros((*level.shape, *GAPS))
    for c in range(level.shape[0]):
        for t in range(level.shape[1]):
            for k in range(STEERED):
                if floor[c, t, k] == 0:
                    continue
                steady = estimates[c, t, k, STEADY]
                along = steady + estimates[c, t, k, SLOW]
                power = along.real**2 + along.imag**2
                harmonics[t, c, k, 0] = min(power / floor[c, t, k] + 1e-2, 1e6)
                harmonics[t, c, k, 1] = min(floor[c, t, k] / level[c, t], 1e6)
                along *= 1 / np.sqrt(power + _TINY)
                unit = 1 / np.sqrt(floor[c, t, k])
                direction[c, t, k] = along
                for j in range(len(RIVALS)):
                    gap = (estimates[c, t, k, RIVALS[j]] - steady) * along.conjugate()
                    gaps[c, t, j, k, 0], gaps[c, t, j, k, 1] = gap.real, gap.imag
                    squashed[t, c, j, k, 0] = squash(gap.real * unit * (1 + j))
                    squashed[t, c, j, k, 1] = squash(gap.imag * unit * (1 + j))
    return direction, gaps, harmonics.reshape((*shape, 2 * STEERED)), squashed.reshape((*shape, TRIMS))
