"""Simulated contaminants.

A track is a function of the sample index alone, so a restarted service makes the very same noise again.
Each has a mean power near 1.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from myoline.signals import Signal

Track = Callable[[int, int], Signal]
"""(first sample, number of samples) -> that stretch of one channel's noise."""

Seed = Sequence[int]

# Offset from the R peak (s), width (s) and height of the P, Q, R, S and T waves.
_ECG_WAVES = np.array(
    [(-0.17, 0.025, 0.12), (-0.025, 0.008, -0.15), (0.0, 0.009, 1.0), (0.028, 0.009, -0.3), (0.26, 0.05, 0.28)]
)


def _blockwise(length: int, make_block: Callable[[int], Signal]) -> Track:
    block = lru_cache(maxsize=2)(make_block)

    def track(start: int, n: int) -> Signal:
        first, offset = divmod(start, length)
        if offset + n <= length:
            return block(first)[offset : offset + n]
        return np.concatenate([block(k) for k in range(first, (start + n - 1) // length + 1)])[offset : offset + n]

    return track


def _of_time(fs: float, wave: Callable[[Signal], Signal]) -> Track:
    length = round(fs)
    return _blockwise(length, lambda k: wave((k * length + np.arange(length)) / fs))


def white(fs: float, seed: Seed) -> Track:
    length = round(fs)
    return _blockwise(length, lambda k: np.random.default_rng([*seed, k]).standard_normal(length))


def mains(fs: float, seed: Seed, hz: float = 50.0) -> Track:
    """Five harmonics, a little off the nominal frequency, drifting in frequency and amplitude."""
    rng = np.random.default_rng(seed)
    hz += rng.uniform(-0.1, 0.1)
    drift_hz, drift_rate, swell_rate = 0.03, rng.uniform(0.02, 0.1), rng.uniform(0.03, 0.15)
    orders = np.arange(1, 6)[:, None]
    weights = np.array([1, 0.08, 0.33, 0.04, 0.12])[:, None] * (orders * hz < fs / 2)
    weights /= np.sqrt(np.sum(weights**2) / 2)
    phases = rng.uniform(0, 2 * np.pi, (5, 1))

    def wave(t: Signal) -> Signal:
        phase = 2 * np.pi * hz * t + drift_hz / drift_rate * np.sin(2 * np.pi * drift_rate * t)
        return (weights * np.sin(orders * phase + phases)).sum(0) * (1 + 0.1 * np.sin(2 * np.pi * swell_rate * t))

    return _of_time(fs, wave)


def wander(fs: float, seed: Seed) -> Track:
    """Breathing and electrode drift, from 0.05 to 0.8 Hz."""
    rng = np.random.default_rng(seed)
    rates = np.geomspace(0.06, 0.7, 8)[:, None] * rng.uniform(0.85, 1.15, (8, 1))
    weights = rates**-0.5 / np.sqrt(np.sum(1 / rates) / 2)
    phases = rng.uniform(0, 2 * np.pi, (8, 1))
    return _of_time(fs, lambda t: (weights * np.sin(2 * np.pi * rates * t + phases)).sum(0))


def ecg(fs: float, seed: Seed) -> Track:
    """Gaussian waves on a heartbeat whose rate follows the breath."""
    rng = np.random.default_rng(seed)
    interval_s, shift_s = 60 / rng.uniform(58, 90), rng.uniform(0, 1)
    offsets, widths, heights = (_ECG_WAVES * rng.uniform(0.85, 1.15, _ECG_WAVES.shape)).T[:, :, None]
    heights = heights * rng.choice((-1, 1)) / np.sqrt(np.sum(heights**2 * widths) * np.sqrt(np.pi) / interval_s)
    mean = np.sum(heights * widths) * np.sqrt(2 * np.pi) / interval_s

    def wave(t: Signal) -> Signal:
        beats = np.arange(np.floor(t[0] / interval_s) - 3, np.ceil(t[-1] / interval_s) + 2)
        peaks = shift_s + interval_s * (beats + 0.04 * np.sin(1.4 * beats))
        return sum((heights * np.exp(-0.5 * ((t - peak - offsets) / widths) ** 2)).sum(0) for peak in peaks) - mean

    return _of_time(fs, wave)


def motion(fs: float, seed: Seed) -> Track:
    """Taps near the electrode, four a second: swings of 3 to 15 Hz that rise fast and die away."""

    def wave(t: Signal) -> Signal:
        total, second = np.zeros(len(t)), round(t[0] * fs / len(t))
        for block in range(max(0, second - 2), second + 1):
            for at, hz, decay_s, phase, size in np.random.default_rng([*seed, block]).uniform(
                (0, 3, 0.04, 0, 0.4), (1, 15, 0.15, 2 * np.pi, 1.6), (4, 5)
            ):
                age = np.maximum(t - (block + at) * len(t) / fs, 0)
                total += size * age / decay_s * np.exp(1 - age / decay_s) * np.sin(2 * np.pi * hz * age + phase)
        return total * 1.6

    return _of_time(fs, wave)


def looped(recording: Signal, seed: Seed) -> Track:
    """One channel of recorded noise, from a random point, forwards and then backwards so that it has no seam."""
    loop = np.concatenate([recording, recording[::-1]])
    loop = (loop - loop.mean()) / loop.std()
    shift = int(np.random.default_rng(seed).integers(len(recording)))
    return lambda start, n: loop[(start + shift + np.arange(n)) % len(loop)]


GENERATORS: dict[str, Callable[[float, Seed], Track]] = {
    "mains": mains,
    "mains50": mains,
    "mains60": lambda fs, seed: mains(fs, seed, 60.0),
    "motion": motion,
    "white": white,
    "ecg": ecg,
    "wander": wander,
}
