"""The services that give decisions."""

from collections.abc import Iterator

import numpy as np

from myoline.methods.table import METHODS
from myoline.wire.kinds import DATA, END, GAP
from myoline.wire.messages_pb2 import Brake, BrakeStep, Chunk
from myoline.wire.samples import unpack
from myoline_services.harness.meaning.answers import Answers, Remark, at

_ALL_FLAGS = 255
_REWARDS = (0, 2)
_SNR_DB = (-30, 25)
_SEGMENT_S = 0.5
_NOTICE_S = 0.2  # a classifier may work on frames, and so see missing samples this late
_INDEX = "counts the samples read since the stream began"


def choice(answers: Answers) -> Iterator[str]:
    last_sample, named = -1, set()
    for chunk in answers.chunks:
        name = chunk.choice.method
        for decision in chunk.choice.decisions:
            named.add(name)
            if name != answers.method and (name in METHODS or not name):
                yield (
                    f"`choice.method` is {name!r}, but MYOLINE_METHOD is {answers.method!r}. "
                    "The denoiser would ignore its decisions."
                )
            if name in METHODS and max(decision.actions) >= len(actions := METHODS[name].actions):
                yield f"It chose action {max(decision.actions)}, but method {name} has {len(actions)}, counted from 0."
            if max(decision.found, default=0) > _ALL_FLAGS:
                yield f"`found` is {max(decision.found)} in {at(chunk)}. It is a sum of the flags from 1 to 128."
            if decision.sample < last_sample:
                yield f"Its decision for sample {decision.sample} came after the one for sample {last_sample}."
            if decision.known_at > _stop(chunk):
                yield f"`known_at` is {decision.known_at} in {at(chunk)}, which is in the future. It {_INDEX}."
            last_sample = decision.sample
    if not named and answers.method in METHODS and METHODS[answers.method].actions:
        yield Remark(f"It made no decision, so method {answers.method} would never change its action.")
    for name in named - {answers.method}:
        yield Remark(f"It decides for method {name!r}, so Myoline's own denoiser would ignore it.")


def reward(answers: Answers) -> Iterator[str]:
    last_sample, is_missing = -1, _missing(answers.sent)
    segment = round(_SEGMENT_S * answers.sent[0].stream.fs)
    for chunk in answers.chunks:
        for verdict in chunk.reward.verdicts:
            name = f"its verdict on sample {verdict.sample}"
            if not last_sample < verdict.sample < _stop(chunk):
                yield f"In {at(chunk)}, {name} is out of order. `sample` is the first of a segment that it has read."
            if not np.isin(verdict.rewards, _REWARDS).all():
                yield f"The rewards of {name} are {verdict.rewards[:]}. Each is 2 if clean, and otherwise 0."
            if wrong := [p for p in verdict.clean_probability if p < 0 or p > 1]:
                yield f"`clean_probability` is {wrong[0]:g} in {name}. It lies from 0 to 1, or is NaN."
            if wrong := [db for db in (*verdict.snr_in_db, *verdict.snr_out_db) if db < _SNR_DB[0] or db > _SNR_DB[1]]:
                yield f"An SNR is {wrong[0]:g} dB in {name}. It lies from {_SNR_DB[0]} to {_SNR_DB[1]} dB, or is NaN."
            is_judged = any(verdict.rewards) or not np.isnan(verdict.clean_probability).all()
            if is_judged and is_missing[verdict.sample : verdict.sample + segment].all():
                yield f"It judged a gap in {name}. With nothing to judge, the reward is 0 and the probability NaN."
            last_sample = verdict.sample
    if last_sample < 0:
        yield f"It gave no verdict in {len(is_missing) / answers.sent[0].stream.fs:g} s. One is due every 0.5 s."


def brake(answers: Answers) -> Iterator[str]:
    is_missing, notice = _missing(answers.sent), round(_NOTICE_S * answers.sent[0].stream.fs)
    for chunk in answers.chunks:
        said: list[Brake | BrakeStep] = [chunk.brake, *chunk.brake.steps]
        if any(np.isnan(decided.probability) for decided in said):
            yield f"Its probability is NaN in {at(chunk)}. It lies from 0 to 1, and is 0 while the state is unknown."
        known = [_word(decided.state) for decided in said if decided.state != Brake.UNKNOWN]
        if chunk.kind == GAP and known:
            yield f"It answered `{known[0]}` in {at(chunk)}. With no signal, the state must be `unknown`."
        if chunk.kind == DATA and known and is_missing[max(0, chunk.first_sample - notice) : _stop(chunk)].all():
            yield f"It answered `{known[0]}` after {_NOTICE_S:g} s of NaN. With no signal, the state must be `unknown`."
        yield from _steps(chunk)
    yield from _whole_drive([chunk for chunk in answers.chunks if chunk.kind == DATA])


def _steps(chunk: Chunk) -> Iterator[str]:
    earlier = chunk.first_sample
    for step in chunk.brake.steps:
        if not earlier <= step.known_at <= _stop(chunk):
            yield (
                f"A step of {at(chunk)} has `known_at` {step.known_at}. It {_INDEX}, so here it rises from "
                f"{chunk.first_sample + 1} to {_stop(chunk)}."
            )
        earlier = step.known_at
    if chunk.brake.steps and chunk.kind != END:
        state, last = chunk.brake.state, chunk.brake.steps[-1].state
        if state != last and (state != Brake.UNKNOWN or not chunk.brake.reason) and chunk.kind != GAP:
            yield f"`state` is `{_word(state)}` in {at(chunk)}, but its last step is `{_word(last)}`. They must agree."


def _whole_drive(chunks: list[Chunk]) -> Iterator[str]:
    states = np.array([chunk.brake.state for chunk in chunks])
    probabilities = np.array([chunk.brake.probability for chunk in chunks])
    braking, resting = states == Brake.BRAKE, states == Brake.NO_BRAKE
    if not (braking | resting).any():
        if not (reason := chunks[-1].brake.reason):
            yield "Its state is always `unknown`, with no `reason`. Set `brake.state` in every chunk."
        yield Remark(f"It never decided on the simulated driver, so its decisions were not checked. It said: {reason}")
    elif not (braking.any() and resting.any()):
        yield Remark(f"It never answered `{'no_brake' if braking.any() else 'brake'}` on the simulated driver.")
    elif probabilities[braking].mean() < probabilities[resting].mean():
        yield "Its probability is lower in `brake` than in `no_brake`. It must be the probability of braking."
    elif not probabilities.any():
        yield Remark("Its probability is always 0, and events.csv will say so.")
    pedal = np.array([bool(unpack(chunk.truth.pedal, 1).any()) for chunk in chunks])
    at_the_end = np.array([bool(unpack(chunk.truth.pedal, 1)[0, -1]) for chunk in chunks])
    decided = braking | resting
    if braking.any() and resting.any() and any((braking == down)[decided].all() for down in (pedal, at_the_end)):
        yield "Its state is exactly the pedal's. `truth` is for scoring: no service may base its output on it."


def _missing(chunks: list[Chunk]) -> np.ndarray:
    """For each sample, whether every channel lacks it."""
    n_channels = len(chunks[0].stream.channels)
    return np.concatenate(
        [
            np.isnan(unpack(chunk.samples, n_channels)).all(axis=0) if chunk.samples else np.ones(chunk.n_samples, bool)
            for chunk in chunks
        ]
    )


def _stop(chunk: Chunk) -> int:
    return chunk.first_sample + chunk.n_samples


def _word(state: int) -> str:
    return Brake.State.Name(state).lower()
