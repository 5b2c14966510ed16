"""Where training examples come from: clean EMG and recorded noise, split into training and validation."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from myoline.errors import MyolineError
from myoline.noise.kinds import Contaminant
from myoline.signals import Signal
from myoline.training.corpus import Trace, load_traces
from myoline.training.denoiser.muscle import Muscles
from myoline.training.denoiser.noise import RECORDED, Contaminator, Mixture

_RATES_HZ = {2000.0: 0.42, 1000.0: 0.34, 2048.0: 0.02, 1111.1: 0.02, 1259.0: 0.02, 1500.0: 0.02, 4000.0: 0.03}
_RATES_HZ |= {200.0: 0.03, 240.0: 0.01, 250.0: 0.02, 360.0: 0.01, 500.0: 0.03, 512.0: 0.01, 800.0: 0.02}
_UNFILTERED_SHARE = 0.18
_TRAINING_SHARE = 0.88


@dataclass(frozen=True, eq=False)
class Examples:
    muscles: Muscles
    contaminator: Contaminator

    def draw(self, rng: Generator, n: int, fs: float, clean_share: float = 0.11) -> tuple[Mixture, Signal]:
        """Return a mixture, and it as a recorder would give it: float32, now and then with samples missing."""
        unfiltered = rng.random() < _UNFILTERED_SHARE
        emg, below_20_hz = self.muscles.draw(rng, n, fs, unfiltered)
        mixture = self.contaminator.mix(rng, emg, fs, clean_share)
        if unfiltered:
            mixture.parts[Contaminant.OTHER] = below_20_hz
        recorded = mixture.noisy.astype(np.float32)
        if rng.random() < 0.06:
            for start in rng.integers(n, size=rng.integers(1, 4)):
                recorded[start : start + int(rng.choice((0, 0.01, 0.1, 1.2)) * rng.random() * fs) + 1] = np.nan
        return mixture, recorded


def draw_rate(rng: Generator) -> float:
    return float(rng.choice(list(_RATES_HZ), p=list(_RATES_HZ.values())))


def split_examples(data: Path | None, own: Sequence[Trace] = ()) -> tuple[Examples, Examples]:
    """Return the training and the validation examples, from `data/train` and never from `data/test`.

    Validation has EMG of people whom training lacks, and the end of each noise recording. `own` EMG replaces the
    public EMG; if it has too few people to hold one out, validation has the end of each recording.
    """
    if own:
        emg = list(own)
    elif data:
        emg = load_traces(data / "train" / "emg")
    else:
        raise MyolineError("There is nothing to train on. Pass recordings, or --data as docs/data.md describes.")
    people = [trace for trace in emg if not trace.held_out], [trace for trace in emg if trace.held_out]
    noise = {kind: _cut(load_traces(data / "train" / kind)) for kind in RECORDED} if data else {}
    training, validation = (
        Examples(Muscles(traces), Contaminator({kind: parts[side] for kind, parts in noise.items()}))
        for side, traces in enumerate(people if len(people[0]) > len(people[1]) > 0 else _cut(emg))
    )
    return training, validation


def _cut(traces: Sequence[Trace]) -> tuple[list[Trace], list[Trace]]:
    halves = [np.split(trace.samples, [int(_TRAINING_SHARE * len(trace.samples))]) for trace in traces]
    first, last = ([replace(t, samples=h[side]) for t, h in zip(traces, halves, strict=True)] for side in (0, 1))
    return first, last
