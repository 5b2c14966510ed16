"""What the agent of method `auto` sees of each 64 ms: the hum tracker's findings, and spectra of the rest."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.compiled.kernels import lean_kernel
from myoline.dsp.batching import Stackable
from myoline.dsp.framing import hann, hop_samples
from myoline.methods.auto.feature_table import FeatureTable, Floats
from myoline.methods.auto.frames import PAST_HOPS, Hops, spectra
from myoline.methods.auto.hum_tracker import FAST, QUICK, SLOW, HumTracker, Phasors, squared
from myoline.methods.auto.network_inputs import band_ratio, mean_power
from myoline.methods.auto.tone_inputs import TONE_FACTS, describe_pulses, describe_tones
from myoline.methods.auto.tone_tracker import SLOTS, Tones, ToneTracker
from myoline.signals import Signal

HOPS = 4
"""Between decisions. It equals the filter's delay, so the agent has read every sample that it decides on."""

_LONG_EDGES_HZ = np.array([0, 2, 6, 10, 14, 18, 22, 29, 37, 45, 53, 64, 80, 110, 150, 220, 320, 420, 500, 700, 1000])
_SHORT_EDGES_HZ = np.array([0, 8, 23, 39, 70, 133, 250, 440, 1000])
_LONG, _SHORT, _HARMONICS = len(_LONG_EDGES_HZ) - 1, len(_SHORT_EDGES_HZ) - 1, 5
_MEMORIES = np.array([FAST, QUICK, SLOW])
AGENT_FEATURES = FeatureTable(
    ratios={
        "long_bands": _LONG,  # power over 256 ms; this and the next two are divided by the muscle's usual level
        "short_bands": 2 * _SHORT,  # power over 64 ms, half a decision ago and now
        "newest": 1,  # the windows have all but closed by the newest hop, where a knock may have begun
        "harmonics": _HARMONICS * len(_MEMORIES),  # power over the floor, the highest harmonic first
    },
    values={"mains": 1, "blind": 1, "rate": 1},
)
AGENT_TONE_FEATURES = FeatureTable(
    ratios={},
    values={
        "slots": SLOTS * len(TONE_FACTS),  # of the tone tracker, the clearest first
        "quietest": 2,  # 4 ms of the decision, with the hum and tones and without
        "loudest": 2,
    },
)


def has_clear_tone(tone_features: Floats) -> NDArray[np.bool_]:
    """Decisions x channels: the clearest slot's tone is surely there, and is not far below the muscle."""
    slots = tone_features[..., AGENT_TONE_FEATURES.columns["slots"]]
    facts = {name: slots[..., i] for i, name in enumerate(TONE_FACTS)}
    return (facts["presence"] > 1.8) & (facts["over_level"] > -0.5)  # a presence of 0.8, and -9 dB


class AgentFrontEnd(Stackable):
    ROWS = ("_tracker", "_tone_tracker", "_residual", "_level")

    def __init__(self, fs: float, n_channels: int) -> None:
        hop = self._hop = hop_samples(fs)
        self.period = HOPS * hop
        self.hops = Hops(n_channels, self.period, PAST_HOPS * hop)
        self._tracker = HumTracker(fs, n_channels, _HARMONICS)
        self._tone_tracker = ToneTracker(fs, n_channels)
        self._fs = fs
        self._residual: Signal = np.zeros((n_channels, 12 * hop))
        self._long_window = np.append(hann(24 * hop)[: 12 * hop], hann(8 * hop)[4 * hop :]) / (2 * hop)
        self._short_window = hann(4 * hop) / hop
        self._long_bins = np.searchsorted(fft.rfftfreq(16 * hop, 1 / fs), _LONG_EDGES_HZ)
        self._short_bins = np.searchsorted(fft.rfftfreq(4 * hop, 1 / fs), _SHORT_EDGES_HZ)
        self._level = np.zeros((n_channels, 2))  # its logarithm, and the decisions behind it
        self._rate = np.log(min(fs, 4000.0) / 1000)

    def describe(self, signal: Signal, missing: NDArray[np.bool_]) -> dict[str, Floats]:
        """Turn the next batch of `hops` into the model's inputs, each decisions x channels x values."""
        hum, hop = self._tracker.track(signal, missing), self._hop
        tones, n = self._tone_tracker.track(hum.residual, hum.blind), hum.mains.shape[1] // HOPS
        residual = np.concatenate([self._residual, hum.residual], axis=1)
        self._residual = residual[:, -12 * hop :].copy()
        long = spectra(residual, self._long_window, self.period, n)
        short = spectra(residual, self._short_window, 2 * hop, 2 * n)
        bins = self._long_bins, self._short_bins
        level, (features, named) = np.empty((len(residual), n)), AGENT_FEATURES.blank(n, len(residual))
        _ratios(
            long, short, *bins, hum.residual, hum.estimates, hum.floor, hum.mains, hum.blind, self._level, level, named
        )
        features[..., AGENT_FEATURES.columns["rate"]] = self._rate
        return {"senses": AGENT_FEATURES.finished(features), "tones": self._describe_tones(signal, tones, level)}

    def _describe_tones(self, signal: Signal, tones: Tones, level: Signal) -> Floats:
        last = Tones(*(np.ascontiguousarray(part[:, HOPS - 1 :: HOPS]) for part in vars(tones).values()))
        slots, level = describe_tones(last, level).features, level.repeat(HOPS, axis=1)
        shape = slots.shape[:2]
        order = np.argsort(-last.clarity.swapaxes(0, 1), kind="stable")
        slots = np.take_along_axis(slots.reshape(*shape, SLOTS, -1)[..., : len(TONE_FACTS)], order[..., None], axis=2)
        pulses = describe_pulses(signal, tones.residual, level, self._fs).reshape(shape[0], HOPS, shape[1], 2, -1)
        pulses = np.ascontiguousarray(pulses.transpose(1, 4, 0, 2, 3))  # short last axes are slow to reduce
        quietest, loudest = pulses.min(axis=(0, 1)), pulses.max(axis=(0, 1))
        return AGENT_TONE_FEATURES.join(*shape, slots=slots.reshape(*shape, -1), quietest=quietest, loudest=loudest)


@lean_kernel()
def _ratios(
    long: Phasors,
    short: Phasors,
    long_bins: NDArray[np.int64],
    short_bins: NDArray[np.int64],
    residual: Signal,
    estimates: Phasors,
    floor: Signal,
    mains: NDArray[np.int64],
    blind: NDArray[np.bool_],
    running: Signal,
    level: Signal,
    features: NDArray[Any],
) -> None:
    """Fill in the level, as channels x decisions, and all of `AGENT_FEATURES` but the rate."""
    hop = residual.shape[1] // blind.shape[1]
    for c in range(level.shape[0]):
        log_level, seen = running[c, 0], running[c, 1]
        for d in range(level.shape[1]):
            t, feature, now, total = HOPS * (d + 1) - 1, features[d, c], short[c, 2 * d + 1], 0.0
            if not blind[c, t]:
                seen = min(seen + 1, 20.0)
                log_level += (math.log(mean_power(now, short_bins[3], short_bins[7]) + 1e-150) - log_level) / seen
            unit = math.exp(-log_level) if seen else 0.0
            level[c, d] = 1 / unit if unit else 1e100
            for b in range(_LONG):
                feature.long_bands[b] = band_ratio(long[c, d], long_bins, b, unit)
            for b in range(2 * _SHORT):
                feature.short_bands[b] = band_ratio(short[c, 2 * d + b // _SHORT], short_bins, b % _SHORT, unit)
            for i in range(t * hop, (t + 1) * hop):
                total += residual[c, i]
            feature.newest[0] = min(unit * (total / hop) ** 2, 1e6)
            feature.mains[0], feature.blind[0] = mains[c, t] - 0.5, blind[c, t]
            for k in range(_HARMONICS):
                usual = floor[c, t, k]
                for j in range(len(_MEMORIES)):
                    ratio = squared(estimates[c, t, k, _MEMORIES[j]]) / usual + 3e-3 if usual > 0 else 1e-3
                    feature.harmonics[(_HARMONICS - 1 - k) * len(_MEMORIES) + j] = min(ratio, 1e6)
        running[c, 0], running[c, 1] = log_level, seen
