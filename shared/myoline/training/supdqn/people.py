"""The training split's EMG, with a fifth of its people set apart for choosing and scoring."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import signal as sps

from myoline.errors import MyolineError
from myoline.methods.supdqn.segments import SEGMENT_S
from myoline.noise import generators
from myoline.signals import Signal
from myoline.training.corpus import Trace, as_truth, load_traces
from myoline.training.supdqn.episodes import pieces

_SPEEDS = (0.8, 1.0, 1.0, 1.25, 1.6, 2.0)
"""Most of the split is leg muscle. Played faster, it stands in for the higher spectra of small muscles."""

_truth = lru_cache(maxsize=512)(as_truth)


class People:
    def __init__(self, traces: Sequence[Trace]) -> None:
        by_person = defaultdict(list)
        for trace in traces:
            by_person[trace.person].append(trace)
        self._recordings = list(by_person.values())

    def draw(self, fs: float, steps: int, rng: np.random.Generator, resting: float = 0.5) -> Signal:
        """Join one person's recordings into `steps` segments. With probability `resting`, rests break them up."""
        recordings, speed = self._recordings[rng.integers(len(self._recordings))], rng.choice(_SPEEDS)
        as_recorded = rng.random() < 0.4  # a clean recording keeps a little power below 20 Hz
        joined: list[Signal] = []
        while len(joined) < steps:
            trace = recordings[rng.integers(len(recordings))]
            joined.extend(pieces(trace.samples if as_recorded else _truth(trace), trace.fs * speed, fs))
        first = rng.integers(len(joined) - steps + 1)
        emg = np.concatenate(joined[first : first + steps])
        if rng.random() < resting:
            emg *= _activity(len(emg), fs, rng)
        floor = _amplifier_noise(len(emg), fs, rng)
        if not as_recorded:
            floor = as_truth(Trace(floor, fs, "amplifier"))
        return emg + floor * 10 ** (rng.uniform(-48, -18) / 20)


def _activity(n: int, fs: float, rng: np.random.Generator) -> Signal:
    """1 in a contraction and 0 at rest, with short ramps. One in ten is all rest."""
    edges_s = np.cumsum(rng.uniform(0.3, rng.choice([1.5, 4.0, 12.0]), 64))
    active = (np.searchsorted(edges_s, np.arange(n) / fs) + rng.integers(2)) % 2 * (rng.random() > 0.1)
    ramp = np.exp(-1 / (0.04 * fs))
    return sps.lfilter([1 - ramp], [1, -ramp], active)


def _amplifier_noise(n: int, fs: float, rng: np.random.Generator) -> Signal:
    """White noise, at times with a trace of hum that shows only at rest, mostly through an amplifier's pass band."""
    noise = rng.standard_normal(n)
    if rng.random() < 0.35:
        hum = generators.mains(fs, [int(rng.integers(1 << 32))], rng.choice([50.0, 60.0]))(0, n)
        noise += rng.uniform(0, 0.5) * hum / hum.std()
    if rng.random() < 0.25:
        return noise
    band_hz = (rng.uniform(5, 25), min(rng.uniform(250, 800), 0.45 * fs))
    return sps.sosfilt(sps.butter(rng.integers(1, 4), band_hz, "bandpass", fs=fs, output="sos"), noise)


def split_people(split: Path) -> tuple[People, People]:
    """Return those to learn from, and those held out."""
    shortest_s = 1.1 * SEGMENT_S * max(_SPEEDS)
    traces = [trace for trace in load_traces(split / "emg") if len(trace.samples) >= shortest_s * trace.fs]
    learn, held_out = ([trace for trace in traces if trace.held_out == side] for side in (False, True))
    if not learn or not held_out:
        raise MyolineError(
            f"{split / 'emg'} has too few people to hold some out. "
            f"Add recordings of at least {shortest_s:g} s from more people; about one in five is held out."
        )
    return People(learn), People(held_out)
