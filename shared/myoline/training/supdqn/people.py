"""The training split's EMG, with a fifth of its people set apart for choosing and scoring."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myoline.agent.supdqn_segments import SEGMENT_S
from myoline.errors import MyolineError
from myoline.signals import Signal
from myoline.training.corpus import Trace, load_traces
from myoline.training.supdqn.episodes import pieces

_SPEEDS = (0.8, 1.0, 1.0, 1.25, 1.6, 2.0)
"""Most of the split is leg muscle. Played faster, it stands in for the higher spectra of small muscles."""


class People:
    def __init__(self, traces: Sequence[Trace]) -> None:
        by_person = defaultdict(list)
        for trace in traces:
            by_person[trace.person].append(trace)
        self._recordings = list(by_person.values())

    def draw(self, fs: float, steps: int, rng: np.random.Generator) -> Signal:
        """Join one person's recordings into `steps` segments, over a faint amplifier noise."""
        recordings, speed = self._recordings[rng.integers(len(self._recordings))], rng.choice(_SPEEDS)
        joined: list[Signal] = []
        while len(joined) < steps:
            joined.extend(pieces(recordings[rng.integers(len(recordings))], fs, speed))
        first = rng.integers(len(joined) - steps + 1)
        samples = np.concatenate(joined[first : first + steps])
        return samples + rng.standard_normal(len(samples)) * 10 ** (rng.uniform(-50, -18) / 20)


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
