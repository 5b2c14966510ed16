"""Where training examples come from: clean EMG and recorded noise, split into training and validation."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.random import Generator

from myoline.errors import MyolineError
from myoline.noise.kinds import Contaminant
from myoline.signals import Signal
from myoline.training.corpus import Trace, load_traces, without_lines
from myoline.training.denoiser.brief import BriefSignals
from myoline.training.denoiser.muscle import Muscles, log_uniform
from myoline.training.denoiser.noise import RECORDED, Mixture, NoiseSampler

_RATES_HZ = {2000.0: 0.41, 1000.0: 0.31, 2048.0: 0.02, 1111.1: 0.02, 1259.0: 0.02, 1500.0: 0.02, 4000.0: 0.05}
_RATES_HZ |= {200.0: 0.03, 240.0: 0.01, 250.0: 0.04, 360.0: 0.01, 500.0: 0.03, 512.0: 0.01, 800.0: 0.02}
_UNFILTERED_SHARE = 0.18
_BRIEF_SHARE = 0.17
_REST_SHARE, _OWN_REST_SHARE = 0.07, 0.5
_TRAINING_SHARE = 0.88


@dataclass(frozen=True, eq=False)
class Examples:
    muscles: Muscles
    brief: BriefSignals
    noise: NoiseSampler

    def draw(self, rng: Generator, n: int, fs: float, clean_share: float = 0.11) -> tuple[Mixture, Signal]:
        """Return a mixture, and it as a recorder would give it: float32, now and then with samples missing."""
        if rng.random() < _BRIEF_SHARE:
            mixture = self._with_brief_signals(rng, n, fs)
        else:
            unfiltered = rng.random() < _UNFILTERED_SHARE
            emg, below_20_hz = self.muscles.draw(rng, n, fs, unfiltered)
            mixture = self.noise.mix(rng, emg, fs, clean_share)
            if unfiltered:
                mixture.parts[Contaminant.OTHER] = below_20_hz
        recorded = mixture.noisy.astype(np.float32)
        if rng.random() < 0.06:
            for start in rng.integers(n, size=rng.integers(1, 4)):
                recorded[start : start + int(rng.choice((0, 0.01, 0.1, 1.2)) * rng.random() * fs) + 1] = np.nan
        return mixture, recorded

    def _with_brief_signals(self, rng: Generator, n: int, fs: float) -> Mixture:
        background = self.muscles.draw(rng, n, fs, unfiltered=False, steady=rng.random() < 0.7)[0]
        brief = self.brief.draw(rng, n, fs)
        parts = self.noise.mix(rng, background, fs, clean_share=0.35).parts
        if parts and rng.random() < 0.5:  # noise that rivals the brief signals, and not the background
            gain = np.ptp(brief) * log_uniform(rng, 0.01, 0.12) / (np.std(sum(parts.values())) + 1e-30)
            parts = {flag: part * (1 if flag == Contaminant.WHITE else gain) for flag, part in parts.items()}
        if rng.random() < 0.15 and Contaminant.WHITE not in parts:  # a muscle at rest, under the amplifier's own noise
            parts[Contaminant.WHITE] = rng.standard_normal(n) * rng.uniform(1, 3)
        return Mixture(background + brief, parts, brief)


def draw_rate(rng: Generator) -> float:
    return float(rng.choice(list(_RATES_HZ), p=list(_RATES_HZ.values())))


def split_examples(
    data: Path | None, own: Sequence[Trace] = (), own_rests: Sequence[Trace] = ()
) -> tuple[Examples, Examples]:
    """Return the training and the validation examples, from `data/train` and never from `data/test`.

    Validation has EMG and evoked responses of people whom training lacks, and the end of each noise recording.
    `own` EMG and `own_rests` replace the public ones. Where there are too few people to hold one out, validation
    has the end of each recording.
    """
    if not (data or own or own_rests):
        raise MyolineError("There is nothing to train on. Pass recordings, or --data as docs/data.md describes.")

    def public(name: str, needed: bool = False) -> list[Trace]:
        folder = data and data / "train" / name
        return load_traces(folder) if folder and (needed or folder.is_dir()) else []

    emg = list(own) or public("emg", needed=True) + [without_lines(trace) for trace in public("emg-more")]
    people = [trace for trace in emg if not trace.held_out], [trace for trace in emg if trace.held_out]
    muscles = [Muscles(traces) for traces in (people if len(people[0]) > len(people[1]) > 0 else _cut(emg))]
    noise = {kind: _cut(public(kind, needed=True)) for kind in RECORDED}
    rests, rest_share = _cut(own_rests or public("rest")), _OWN_REST_SHARE if own_rests else _REST_SHARE
    sweeps = _without_rarest_person(public("evoked"))
    training, validation = (
        Examples(
            muscles[side],
            BriefSignals(muscles[side], sweeps[side]),
            NoiseSampler({kind: parts[side] for kind, parts in noise.items()}, rests[side], rest_share),
        )
        for side in (0, 1)
    )
    return training, validation


def _without_rarest_person(traces: Sequence[Trace]) -> tuple[list[Trace], list[Trace]]:
    """The traces of all people but the one who has fewest, and that one's."""
    counts = Counter(trace.person for trace in traces)
    rarest = min(counts, key=counts.__getitem__) if len(counts) > 1 else None
    return [t for t in traces if t.person != rarest], [t for t in traces if t.person == rarest]


def _cut(traces: Sequence[Trace]) -> tuple[list[Trace], list[Trace]]:
    halves = [np.split(trace.samples, [int(_TRAINING_SHARE * len(trace.samples))]) for trace in traces]
    first, last = ([replace(t, samples=h[side]) for t, h in zip(traces, halves, strict=True)] for side in (0, 1))
    return first, last
