"""What the network sees of each tone, and what tells a tone or hum from a train of pulses."""

import math
from dataclasses import dataclass

import numpy as np

from myoline.compiled.kernels import helper, lean_kernel
from myoline.methods.auto.feature_table import Floats
from myoline.methods.auto.hum_tracker import STEADY, Phasors, squared
from myoline.methods.auto.network_inputs import RIVALS, compare_estimates
from myoline.methods.auto.tone_tracker import SLOTS, Tones, compiled_presence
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
    features = np.zeros((*level.shape[::-1], SLOTS, TONE_FEATURES), np.float32)
    direction, gaps = np.zeros(tones.hz.shape, np.complex128), np.zeros((*tones.hz.shape, TONE_TRIMS))
    _describe_tones(tones.estimates, tones.floor, tones.clarity, tones.hz, tones.age, level, features, direction, gaps)
    return ToneInputs(features.reshape(*features.shape[:2], -1), direction, gaps)


def describe_pulses(signal: Signal, residual: Signal, level: Signal, fs: float) -> Floats:
    """The power in each 4 ms of the newest hop, with the hum and tones and without, as frames x channels x values.

    Taking out real hum makes every moment quieter. Taking out the lines of a stimulation train fills its pauses.
    """
    # A step over 1 ms is blind to 1 kHz and its multiples, so rates that carry those also take a shorter one.
    lag = max(1, round(0.001 * fs))
    ratios = np.empty((*level.shape[::-1], PULSE_FEATURES), np.float32)
    _describe_pulses(signal, residual, level, lag, round(0.71 * lag) if lag > 2 else lag, ratios)
    return np.multiply(np.log(ratios, out=ratios), 0.25, out=ratios)


@helper()
def _scaled_log(ratio: float) -> float:
    return 0.25 * math.log(min(max(ratio, 1e-6), 1e6))


@lean_kernel()
def _describe_tones(
    estimates: Phasors,
    floor: Signal,
    clarity: Signal,
    hz: Signal,
    age: Signal,
    level: Signal,
    features: Floats,
    direction: Phasors,
    gaps: Signal,
) -> None:
    for c in range(level.shape[0]):
        for t in range(level.shape[1]):
            for s in range(SLOTS):
                if age[c, t, s] == 0:
                    continue
                own, power = features[t, c, s], squared(estimates[c, t, s, STEADY])
                clear, usual, muscle = clarity[c, t, s], floor[c, t, s], level[c, t]
                own[0] = 1 + compiled_presence(clear)
                own[1] = 2 * _scaled_log(clear / 20)
                own[2] = _scaled_log(power / usual)
                own[3] = _scaled_log(power / muscle)
                own[4] = _scaled_log(usual / muscle)
                own[5] = math.log(min(hz[c, t, s], 1000.0) / 80)
                own[6] = math.log(min(age[c, t, s], 400.0) / 50)
                direction[c, t, s] = compare_estimates(estimates[c, t, s], usual, gaps[c, t, s], 0, own, _FACTS, 2)


@lean_kernel()
def _describe_pulses(signal: Signal, residual: Signal, level: Signal, lag: int, short_lag: int, ratios: Floats) -> None:
    hop, lead = residual.shape[1] // level.shape[1], signal.shape[1] - residual.shape[1]
    for c in range(level.shape[0]):
        noisy, rest = signal[c], residual[c]
        for t in range(level.shape[1]):
            for quarter in range(_QUARTERS):
                start = quarter * (hop - lag) // _QUARTERS
                stop = max((quarter + 1) * (hop - lag) // _QUARTERS, start + 1)
                before = after = 0.0
                for i in range(t * hop + start, t * hop + stop):  # differences, so that drift does not count
                    x, y = noisy[lead + i], rest[i]
                    before += (noisy[lead + i + lag] - x) ** 2 + (noisy[lead + i + short_lag] - x) ** 2
                    after += (rest[i + lag] - y) ** 2 + (rest[i + short_lag] - y) ** 2
                unit = 0.1 / ((stop - start) * level[c, t])
                ratios[t, c, quarter] = min(before * unit + 1e-3, 1e6)
                ratios[t, c, _QUARTERS + quarter] = min(after * unit + 1e-3, 1e6)
