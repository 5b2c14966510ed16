"""Comparing two runs."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from myoline.brake.events import State
from myoline.io.recording import Recording
from myoline.io.run.container import RunReader
from myoline.io.run.folder import run_file
from myoline.io.run.reader import read_streams
from myoline.wire.decisions import brake_steps
from myoline.wire.messages_pb2 import Chunk

_TAIL_S = 2.0
_BRAKE = "the brake state"

Found = Iterator[tuple[float, str]]
"""(time in seconds, what differs)."""

Outputs = dict[tuple[str, str], dict[int, tuple[Any, list[float]]]]
"""(stream id, what) -> sample -> (a part that must be equal, probabilities that must be close)."""


def first_difference(a: Path, b: Path, tolerance: float) -> str | None:
    """Describe the earliest difference in what two runs computed. Chunk sizes, clocks and model names do not count.

    `tolerance` is a share of each channel's RMS for samples, and absolute for probabilities.
    """
    a, b = run_file(a), run_file(b)
    found: list[tuple[float, str]] = []
    endings: list[tuple[float, str]] = []
    rates = {}
    for part in ("input", "clean"):
        ours, theirs = read_streams(a, part), read_streams(b, part)
        if len(ours) == len(theirs) == 1:
            theirs = dict(zip(ours, theirs.values(), strict=True))  # a lone stream may have been renamed
        if set(ours) != set(theirs):
            return f"The streams differ: {sorted(ours)} against {sorted(theirs)}."
        for name, recording in ours.items():
            rates[name] = recording.fs
            found += _signal_differences(f"{name}/{part}", recording, theirs[name], tolerance)
            endings += _early_end(name, recording, theirs[name])
    lone = next(iter(rates)) if len(rates) == 1 else None
    found += _output_differences(_outputs(a, lone), _outputs(b, lone), rates, tolerance)
    if endings:  # near its end, a run that was cut short lacks what its filters and classifiers had yet to give
        end = min(endings)
        found = [difference for difference in found if difference[0] < end[0] - _TAIL_S]
    return (
        " ".join(f"At {time_s:.3f} s, {what}." for time_s, what in (min(some) for some in (found, endings) if some))
        or None
    )


def _early_end(name: str, ours: Recording, theirs: Recording) -> Found:
    lengths = ours.signal.shape[1], theirs.signal.shape[1]
    if lengths[0] != lengths[1]:
        which = "first" if lengths[0] < lengths[1] else "second"
        yield (
            min(lengths) / ours.fs,
            f"the {which} run ends early: {name} has {lengths[0]} samples against {lengths[1]}",
        )


def _signal_differences(name: str, ours: Recording, theirs: Recording, tolerance: float) -> Found:
    if (ours.fs, ours.channels) != (theirs.fs, theirs.channels):
        yield 0.0, f"{name} has {ours.channels} at {ours.fs:g} Hz against {theirs.channels} at {theirs.fs:g} Hz"
        return
    lengths = ours.signal.shape[1], theirs.signal.shape[1]
    x, y = ours.signal[:, : min(lengths)], theirs.signal[:, : min(lengths)]
    if x.size:
        allowed = tolerance * np.ma.masked_invalid(x).std(axis=1).filled(0)[:, None]
        for sample, channel in np.argwhere(~np.isclose(x, y, 0, allowed, equal_nan=True).T)[:1]:
            where = f"{name}, channel {ours.channels[channel]}, sample {sample}"
            yield sample / ours.fs, f"{where}: {x[channel, sample]:.8g} against {y[channel, sample]:.8g}"


def _outputs(path: Path, rename: str | None) -> Outputs:
    outputs: Outputs = defaultdict(dict)
    without_steps: Outputs = defaultdict(dict)
    for service, chunk in RunReader(path):
        name = rename or chunk.stream.id
        for what, sample, exact, close in _decided(service, chunk):
            outputs[name, what][sample] = (exact, close)
        if service == "brake-classifier":
            # Steps lie on the detector's own grid. Only without any do the chunks' ends count, as those move.
            n_steps = len(chunk.brake.steps)
            decided = (outputs if n_steps else without_steps)[name, _BRAKE]
            for known_at, state, probability in brake_steps(chunk)[: n_steps or None]:
                decided.setdefault(known_at - 1, (State(state).name.lower(), [probability]))
    return defaultdict(dict, without_steps | outputs)


def _decided(service: str, chunk: Chunk) -> Iterator[tuple[str, int, Any, list[float]]]:
    if service == "denoiser":
        for decision in chunk.choice.decisions:
            yield "the agent's choice", decision.sample, (list(decision.actions), list(decision.found)), []
    for verdict in chunk.reward.verdicts:
        yield "the reward", verdict.sample, list(verdict.rewards), list(verdict.clean_probability)


def _output_differences(ours: Outputs, theirs: Outputs, rates: dict[str, float], tolerance: float) -> Found:
    for name, what in sorted({*ours, *theirs}):
        x, y = ours[name, what], theirs[name, what]
        holds = what == _BRAKE  # until the next decision
        mine = other = ("unknown", [0.0]) if holds else None
        for sample in sorted({*x, *y}):
            mine, other = x.get(sample, mine if holds else None), y.get(sample, other if holds else None)
            if mine == other:
                continue
            if not (mine and other and mine[0] == other[0] and np.allclose(mine[1], other[1], 0, tolerance, True)):
                yield sample / rates.get(name, 1.0), f"{name}, {what}: {mine or 'none'} against {other or 'none'}"
                break
