"""The paper's noisy sets: 64 segments of real EMG, each with motion artefact, mains hum or white noise."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import signal as sps

from myoline.dsp.resampling import resample
from myoline.methods.supdqn.segments import segment_length
from myoline.noise import generators
from myoline.signals import Signal
from myoline.training.corpus import Trace, load_traces

STEPS = 64
LEVELS_DB = (-5, -1, 1, 5)
PAPER_FS = 2000.0
NOISES = ("motion", "mains", "white")
"""In the order of the actions that remove them."""


@dataclass(frozen=True, eq=False)
class Episodes:
    """Each row is one episode."""

    fs: float
    clean: Signal
    noisy: Signal
    desired: NDArray[np.integer]
    """Episodes x steps: the noise in each segment, and so the right action."""


class Noises:
    """Makes the three contaminants. Motion comes from a split's recordings, low-passed at 35 Hz as in the paper."""

    def __init__(self, split: Path) -> None:
        self._motion = load_traces(split / "motion")

    def paper(self, fs: float, n: int, rng: np.random.Generator, mains_hz: float = 50.0) -> Signal:
        """`NOISES` x samples."""
        phase = 2 * np.pi * mains_hz * np.arange(n) / fs
        hum = np.sin(phase) + (3 * mains_hz < fs / 2) * np.sin(3 * phase) / 3
        motion = stretch_of(self._motion[rng.integers(len(self._motion))], fs, n, rng)
        motion = sps.sosfiltfilt(sps.butter(4, 35, fs=fs, output="sos"), motion)
        return np.stack([motion, hum, rng.standard_normal(n)])

    def varied(self, fs: float, n: int, rng: np.random.Generator) -> Signal:
        """Like `paper`, at either mains frequency, and at times with the platform's own hum and taps."""
        mains_hz, seed = rng.choice([50.0, 60.0]), [int(rng.integers(1 << 32))]
        noises = self.paper(fs, n, rng, mains_hz)
        if rng.random() < 0.3:
            noises[0] = generators.motion(fs, seed)(0, n) + 0.01 * noises[0]  # never silent between taps
        if rng.random() < 0.5:
            noises[1] = generators.mains(fs, seed, mains_hz)(0, n)
        return noises


def stretch_of(trace: Trace, fs: float, n: int, rng: np.random.Generator) -> Signal:
    """`n` samples at `fs` from a random point of a noise recording, about their mean."""
    samples = generators.looped(trace.samples, [int(rng.integers(1 << 32))])(0, int(n * trace.fs / fs * 1.01) + 2)
    return resample(samples - samples.mean(), trace.fs, fs)[:n]


def pieces(emg: Signal, emg_fs: float, fs: float) -> Signal:
    """A recording's whole segments at `fs` and unit power, as segments x samples."""
    samples, length = resample(emg - emg.mean(), emg_fs, fs), segment_length(fs)
    segments = samples[: len(samples) // length * length].reshape(-1, length)
    return segments / (samples.std() or 1.0)


def contaminate(
    fs: float, clean: Signal, noises: Signal, snr_db: Signal | float, rng: np.random.Generator, kinds: Sequence[int]
) -> Episodes:
    """Give each segment of `clean` (episodes x samples) one of its episode's `noises`, at exactly `snr_db`."""
    segments = clean.reshape(len(clean), -1, segment_length(fs))
    desired = rng.choice(kinds, segments.shape[:2])
    by_step = noises.reshape(len(clean), len(NOISES), *segments.shape[1:])
    noise = np.take_along_axis(by_step, desired[:, None, :, None], axis=1)[:, 0]
    # The paper's equation 5 is negative below 0 dB; this is the usual scaling.
    scale = np.sqrt(np.mean(segments**2, axis=2) / (np.mean(noise**2, axis=2) * 10 ** (np.asarray(snr_db) / 10)))
    return Episodes(fs, clean, (segments + scale[..., None] * noise).reshape(clean.shape), desired)
