"""What the network sees of each tone, and what tells a tone or hum from a train of pulses."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import kernel
from myoline.methods.auto.feature_table import Floats
from myoline.methods.auto.hum_tracker import SLOW, STEADY, Phasors, squared
from myoline.methods.auto.network_inputs import RIVALS, squash
from myoline.methods.auto.tone_tracker import SLOTS, Tones, presence
from myoline.signals import Signal

TONE_TRIMS = 2 * len(RIVALS)
TONE_FACTS = ("presence", "clarity", "over_floor", "over_level", "floor_over_level", "frequency", "age")
_FACTS = len(TONE_FACTS)
TONE_FEATURES = _FACTS + TONE_TRIMS
"""For each slot: `TONE_FACTS`, and then the gaps."""
_QUARTERS = 4
PULSE_FEATURES = 2 * _QUARTERS


@dataclass(frozen=True, eq=False)
class ToneInputs:
    features: Floats
    """Frames x channels x (`SLOTS` x `TONE_FEATURES`)."""
    direction: Phasors
    """Channels x frames x slots: each tone's phase, as a unit phasor."""
    gaps: Signal
    """... x `TONE_TRIMS`: how each other estimate differs from the steady one, along its direction and across it."""


def describe_tones(tones: Tones, level: Signal) -> ToneInputs:
    """`level` is channels x frames: the usual power of the muscle."""
    return ToneInputs(*_describe_tones(tones.estimates, tones.floor, tones.clarity, tones.hz, tones.age, level))


def describe_pulses(signal: Signal, residual: Signal, level: Signal, fs: float) -> Floats:
    """The power in each 4 ms of the newest hop, with the hum and tones and without, as frames x channels x values.

    Taking out real hum makes every moment quieter. Taking out the lines of a stimulation train fills its pauses.
    """
    # A step over 1 ms is blind to 1 kHz and its multiples, so rates that carry those also take a shorter one.
    lag = max(1, round(0.001 * fs))
    lags = np.array([lag, round(0.71 * lag) if lag > 2 else lag])
    return _describe_pulses(signal[:, -residual.shape[1] :].copy(), residual, level, lags)


@kernel(fastmath=True, error_model="numpy", inline="always")
def _scaled_log(ratio: float) -> float:
    return 0.25 * np.log(min(max(ratio, 1e-6), 1e6))


@kernel(fastmath=True, error_model="numpy")
def _describe_tones(
    estimates: Phasors, floor: Signal, clarity: Signal, hz: Signal, age: Signal, level: Signal
) -> tuple[Floats, Phasors, Signal]:
    n_channels, n_frames = level.shape
    features = np.zeros((n_frames, n_channels, SLOTS * TONE_FEATURES), np.float32)
    direction = np.zeros((n_channels, n_frames, SLOTS), np.complex128)
    gaps = np.zeros((n_channels, n_frames, SLOTS, TONE_TRIMS))
    for c in range(n_channels):
        for t in range(n_frames):
            for s in range(SLOTS):
                if age[c, t, s] == 0:
                    continue
                own, steady = features[t, c, s * TONE_FEATURES :], estimates[c, t, s, STEADY]
                along = steady + estimates[c, t, s, SLOW]
                along *= 1 / np.sqrt(squared(along) + 1e-150)
                direction[c, t, s] = along
                own[:_FACTS] = (
                    1 + presence(clarity[c, t, s]),
                    2 * _scaled_log(clarity[c, t, s] / 20),
                    _scaled_log(squared(steady) / floor[c, t, s]),
                    _scaled_log(squared(steady) / level[c, t]),
                    _scaled_log(floor[c, t, s] / level[c, t]),
                    np.log(min(hz[c, t, s], 1000.0) / 80),
                    np.log(min(age[c, t, s], 400.0) / 50),
                )
                unit = 1 / np.sqrt(floor[c, t, s])
                for j in range(len(RIVALS)):
                    gap = (estimates[c, t, s, RIVALS[j]] - steady) * along.conjugate()
                    gaps[c, t, s, 2 * j], gaps[c, t, s, 2 * j + 1] = gap.real, gap.imag
                    own[_FACTS + 2 * j] = squash(gap.real * unit * (1 + j))
                    own[_FACTS + 2 * j + 1] = squash(gap.imag * unit * (1 + j))
    return features, direction, gaps


@kernel(fastmath=True, error_model="numpy")
def _describe_pulses(signal: Signal, residual: Signal, level: Signal, lags: NDArray[np.int64]) -> Floats:
    n_channels, n_frames = level.shape
    features = np.empty((n_frames, n_channels, PULSE_FEATURES), np.float32)
    hop, lag = residual.shape[1] // n_frames, lags[0]
    for c in range(n_channels):
        for t in range(n_frames):
            for quarter in range(_QUARTERS):
                start = quarter * (hop - lag) // _QUARTERS
                stop = max((quarter + 1) * (hop - lag) // _QUARTERS, start + 1)
                before = after = 0.0
                for i in range(t * hop + start, t * hop + stop):  # differences, so that drift does not count
                    for step in lags:
                        before += (signal[c, i + step] - signal[c, i]) ** 2
                        after += (residual[c, i + step] - residual[c, i]) ** 2
                unit = 0.1 / ((stop - start) * level[c, t])
                features[t, c, quarter] = _scaled_log(before * unit + 1e-3)
                features[t, c, _QUARTERS + quarter] = _scaled_log(after * unit + 1e-3)
    return features
