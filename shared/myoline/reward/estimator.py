"""Estimating, with no truth, how much of a method's input and output is muscle. docs/judge.md gives the method."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.batching import Stackable, batched
from myoline.methods.supdqn.segments import Segmenter
from myoline.models.recurrence import Recurrence
from myoline.noise.kinds import Contaminant
from myoline.reward.measures import Floats, Meter
from myoline.signals import Signal
from myoline.streaming.base import Setup

KIND = "judge"
WIDTH = 96
NOISES = {
    "hum": Contaminant.HUM_50 | Contaminant.HUM_60,
    "tone": Contaminant.TONE,
    "ecg": Contaminant.ECG,
    "motion": Contaminant.MOTION,
    "wander": Contaminant.WANDER,
    "white": Contaminant.WHITE,
    "other": Contaminant.OTHER,
}

# The last axis of an array of energies. They add up over segments.
MUSCLE, ERROR, NOISE = 0, 1, slice(2, 2 + len(NOISES))
"""The muscle's own signal; all by which the output differs from it; and each of `NOISES` in the input."""
N_ENERGIES = NOISE.stop

_AT_ONCE = 1 << 16  # samples, over all channels: more would outgrow the processor's cache


class _Network(Stackable):
    ROWS = ("_recurrence",)

    def __init__(self, setup: Setup) -> None:
        # ONNX Runtime's sums round by where a row lies among four, so other widths would change in a stack.
        self.batch_key = setup.models if setup.n_channels % 4 == 0 else object()
        self._recurrence = Recurrence(setup.models, KIND, setup.n_channels, 1, WIDTH)

    @batched
    def energies(self, features: Floats, bands: Floats) -> Floats:
        """Each array starts with channels x segments."""
        return self._recurrence.run(features=features.swapaxes(0, 1), bands=bands.swapaxes(0, 1))[0].swapaxes(0, 1)


class Estimator(Stackable):
    """Follows one stream. What it says of a segment rests on that segment and those before it."""

    ROWS = ("_meter",)

    def __init__(self, setup: Setup) -> None:
        self.batch_key = setup.fs
        self._segmenter = Segmenter(setup.fs, 2 * setup.n_channels)
        self._meter = Meter(setup.fs, setup.n_channels, self._segmenter.length)
        self._network = _Network(setup)
        self._n_channels = setup.n_channels

    def process(self, noisy: Signal, cleaned: Signal) -> Signal:
        """Return segments x channels x energies, for the segments that these samples complete."""
        segments = [segment for _, segment in self._segmenter.push(np.vstack([noisy, cleaned]))]
        step = max(1, _AT_ONCE // (self._n_channels * self._segmenter.length))
        parts = [self.energies(np.array(segments[i : i + step])) for i in range(0, len(segments), step)]
        return np.concatenate([np.empty((0, self._n_channels, N_ENERGIES)), *parts])

    def finish(self) -> Signal:
        """The same for the last, unfinished segment. It counts if at least half of it has come."""
        missing = np.full((self._n_channels, self._segmenter.length - self._segmenter.unfinished()[1].shape[1]), np.nan)
        return self.process(missing, missing)

    def energies(self, segments: Signal) -> Signal:
        """`segments` is segments x (the input's channels, then the output's) x samples. Unjudged ones give zeros."""
        rows, n = segments.swapaxes(0, 1), self._n_channels
        features, bands, scale = self._measure(rows[:n], rows[n:])
        energies = self._network.energies(features, bands).astype(np.float64)
        # What the method took out is known, and it is the noise less the error. That bounds the noise.
        taken, error = np.sqrt(bands[:, :, 2].sum(axis=-1)), np.sqrt(energies[..., ERROR])
        noise = energies[..., NOISE].sum(axis=-1)
        bounded = np.clip(noise, (taken - error) ** 2, (taken + error) ** 2)
        energies[..., NOISE] *= (bounded / (noise + 1e-30))[..., None]
        return (energies * scale[..., None]).swapaxes(0, 1)

    @batched
    def _measure(self, noisy: Signal, cleaned: Signal) -> tuple[NDArray[Any], ...]:
        """Each array starts with channels x segments."""
        return tuple(part.swapaxes(0, 1) for part in self._meter.measure(noisy.swapaxes(0, 1), cleaned.swapaxes(0, 1)))
