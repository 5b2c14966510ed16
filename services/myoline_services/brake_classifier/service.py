"""The brake-classifier service."""

import time
from itertools import groupby

import numpy as np

from myoline.brake.absence import NO_MODEL, is_for_the_demo
from myoline.brake.detector import BrakeDetector
from myoline.brake.events import State, Step
from myoline.brake.guard import STALE
from myoline.errors import MyolineError
from myoline.models.artefact import Artefact
from myoline.models.model import Model
from myoline.wire.kinds import GAP
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import cleaned_of, drop_samples, samples_of
from myoline_services.runtime.models import ModelKeeper
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.stage import Stage, Worker

KIND = "brake"


class Decider(Worker):
    def __init__(self, first: Chunk, node: Node, models: ModelKeeper) -> None:
        self._stream, self._node, self._models = first.stream, node, models
        self._deadline_us = node.settings.deadline_ms * 1000 if first.stream.live else None
        self._detector: BrakeDetector | None = None
        self._tried: tuple[Model, str, int] | None = None
        self._label = ""
        self._state = Step(0, State.UNKNOWN, 0.0, "starting up")
        self._after_gap = False

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        self._follow_model(chunks[0])
        if self._deadline_us is None:
            self._decide(chunks, stale=False)
        else:
            oldest_us = time.time_ns() // 1000 - self._deadline_us
            for stale, group in groupby(chunks, lambda chunk: chunk.acquired_us < oldest_us):
                self._decide(list(group), stale)
        return chunks

    def _follow_model(self, chunk: Chunk) -> None:
        cleaned = chunk.cleaned
        wanted = (self._models.cache.get(KIND), cleaned.method, cleaned.delay)
        if wanted == self._tried or (self._tried and not chunk.HasField("cleaned")):
            return
        same_input, self._tried = self._tried is not None and self._tried[1:] == wanted[1:], wanted
        model, method, delay = wanted
        stream = self._stream
        try:
            self._detector = BrakeDetector(
                model,
                stream.fs,
                list(stream.channels),
                method=method,
                clean_delay=delay,
                first_sample=chunk.first_sample,
            )
            self._label, self._state = model.label, Step(0, State.UNKNOWN, 0.0, "starting up")
            self._models.used_by(self, KIND, model)
        except MyolineError as error:
            if self._detector and same_input:
                self._node.tally.note("refused_model", f"Stream {stream.id!r} keeps model {self._label}. {error}")
            else:
                is_unasked = self._node.settings.brake_model is None and is_for_the_demo(model, stream.channels)
                reason = NO_MODEL if is_unasked else str(error)
                self._detector, self._label, self._state = None, "", Step(0, State.UNKNOWN, 0.0, reason)
                self._models.used_by(self, KIND, None)

    def _decide(self, chunks: list[Chunk], stale: bool) -> None:
        steps = []
        if self._detector:
            raw = samples_of(chunks)
            if self._after_gap and raw.size:  # a gap of unknown length has no samples of its own to be missing
                raw[:, 0], self._after_gap = np.nan, False
            steps = self._detector.process(raw, cleaned_of(chunks) if self._detector.reads_clean else raw, stale)
        last = chunks[-1]
        self._after_gap = self._after_gap or (last.kind == GAP and not last.n_samples)
        steps.reverse()
        state, n_read = self._state, chunks[0].first_sample
        for chunk in chunks:
            brake, n_read = chunk.brake, n_read + chunk.n_samples
            while steps and (steps[-1].known_at <= n_read or chunk is last):
                state = steps.pop()
                step = brake.steps.add()
                step.known_at, step.state, step.probability, _ = state  # type: ignore[assignment]
            if chunk is last and chunk.kind == GAP:
                state = Step(0, State.UNKNOWN, 0.0, f"gap: {chunk.gap_reason}") if self._detector else state
            elif stale and state.state != State.UNKNOWN:
                state = Step(0, State.UNKNOWN, 0.0, STALE)
            _, brake.state, brake.probability, brake.reason = state  # type: ignore[assignment]
            brake.model = self._label
            drop_samples(chunk)
        self._state = state


def build(node: Node) -> Logic:
    path = node.settings.brake_model
    pinned = [Model(Artefact.load(path))] if path else []
    if pinned and pinned[0].card.kind != KIND:
        raise MyolineError(f"{path} is a {pinned[0].card.kind} model. Pass one that `myoline train brake` wrote.")
    models = ModelKeeper(node.settings, node.tally, pinned)
    models.cache.get(KIND)
    return Stage(node, lambda first: Decider(first, node, models), models)
