"""What the agent of method `auto` sees of each 64 ms: the hum tracker's findings, and spectra of the rest."""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.compiled.kernels import kernel
from myoline.dsp.batching import Stackable
from myoline.dsp.framing import hann, hop_samples
from myoline.methods.auto.feature_table import FeatureTable, Floats
from myoline.methods.auto.frames import PAST_HOPS, Hops, windows
from myoline.methods.auto.hum_tracker import FAST, QUICK, SLOW, Hum, HumTracker, Phasors, squared
from myoline.methods.auto.network_inputs import mean_power
from myoline.methods.auto.tone_inputs import TONE_FACTS, describe_pulses, describe_tones
from myoline.methods.auto.tone_tracker import SLOTS, ToneTracker
from myoline.signals import Signal

HOPS = 4
"""Between decisions. It equals the filter's delay, so the agent has read every sample that it decides on."""

_LONG_EDGES_HZ = np.array([0, 2, 6, 10, 14, 18, 22, 29, 37, 45, 53, 64, 80, 110, 150, 220, 320, 420, 500, 700, 1000])
_SHORT_EDGES_HZ = np.array([0, 8, 23, 39, 70, 133, 250, 440, 1000])
_LONG, _SHORT, _HARMONICS = len(_LONG_EDGES_HZ) - 1, len(_SHORT_EDGES_HZ) - 1, 5
_MEMORIES = FAST, QUICK, SLOW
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
        n = hum.mains.shape[1] // HOPS
        residual = np.concatenate([self._residual, hum.residual], axis=1)
        self._residual = residual[:, -12 * hop :].copy()
        long = fft.rfft(windows(residual, 16 * hop, self.period, n) * self._long_window)
        short = fft.rfft(windows(residual, 4 * hop, 2 * hop, 2 * n) * self._short_window)
        bins = self._long_bins, self._short_bins
        level, long_bands, short_bands, newest, harmonics = _ratios(
            long, short, *bins, hum.residual, hum.estimates, hum.floor, hum.blind, self._level
        )
        last = np.s_[:, HOPS - 1 :: HOPS]
        features = AGENT_FEATURES.join(
            n,
            len(residual),
            long_bands=long_bands,
            short_bands=short_bands,
            newest=newest,
            harmonics=harmonics,
            mains=hum.mains[last].T[..., None] - 0.5,
            blind=hum.blind[last].T[..., None],
            rate=self._rate,
        )
        return {"senses": features, "tones": self._describe_tones(signal, hum, level.repeat(HOPS, axis=1))}

    def _describe_tones(self, signal: Signal, hum: Hum, level: Signal) -> Floats:
        tones = self._tone_tracker.track(hum.residual, hum.blind)
        slots = describe_tones(tones, level).features[HOPS - 1 :: HOPS]
        shape = slots.shape[:2]
        order = np.argsort(-tones.clarity[:, HOPS - 1 :: HOPS].swapaxes(0, 1), kind="stable")
        slots = np.take_along_axis(slots.reshape(*shape, SLOTS, -1)[..., : len(TONE_FACTS)], order[..., None], axis=2)
        pulses = describe_pulses(signal, tones.residual, level, self._fs).reshape(shape[0], HOPS, shape[1], 2, -1)
        quietest, loudest = pulses.min(axis=(1, 4)), pulses.max(axis=(1, 4))
        return AGENT_TONE_FEATURES.join(*shape, slots=slots.reshape(*shape, -1), quietest=quietest, loudest=loudest)


@kernel(fastmath=True, error_model="numpy")
def _ratios(
    long: Phasors,
    short: Phasors,
    long_bins: NDArray[np.int64],
    short_bins: NDArray[np.int64],
    residual: Signal,
    estimates: Phasors,
    floor: Signal,
    blind: NDArray[np.bool_],
    running: Signal,
) -> tuple[Signal, Signal, Signal, Signal, Signal]:
    """Return the level, as channels x decisions, and the ratios of `AGENT_FEATURES`."""
    level, shape = np.empty(long.shape[:2]), (long.shape[1], len(long))
    long_bands, short_bands = np.full((*shape, _LONG), 1e-3), np.full((*shape, 2 * _SHORT), 1e-3)
    newest, harmonics = np.empty((*shape, 1)), np.full((*shape, _HARMONICS, len(_MEMORIES)), 1e-3)
    hop = residual.shape[1] // blind.shape[1]
    for c in range(long.shape[0]):
        for d in range(long.shape[1]):
            t = HOPS * (d + 1) - 1
            if not blind[c, t]:
                running[c, 1] = min(running[c, 1] + 1, 20.0)
                now = np.log(mean_power(short[c, 2 * d + 1], short_bins[3], short_bins[7]) + 1e-150)
                running[c, 0] += (now - running[c, 0]) / running[c, 1]
            unit = np.exp(-running[c, 0]) if running[c, 1] else 0.0
            level[c, d] = 1 / unit if unit else 1e100
            for b in range(_LONG):
                if long_bins[b + 1] > long_bins[b]:
                    long_bands[d, c, b] = unit * mean_power(long[c, d], long_bins[b], long_bins[b + 1])
            for half in range(2):
                for b in range(_SHORT):
                    if short_bins[b + 1] > short_bins[b]:
                        power = mean_power(short[c, 2 * d + half], short_bins[b], short_bins[b + 1])
                        short_bands[d, c, half * _SHORT + b] = unit * power
            newest[d, c] = unit * residual[c, t * hop : (t + 1) * hop].mean() ** 2
            for k in range(_HARMONICS):
                if floor[c, t, k] > 0:
                    for j, memory in enumerate(_MEMORIES):
                        phasor = estimates[c, t, k, memory]
                        harmonics[d, c, -1 - k, j] = squared(phasor) / floor[c, t, k] + 3e-3
    return level, long_bands, short_bands, newest, harmonics.reshape((*shape, -1))
