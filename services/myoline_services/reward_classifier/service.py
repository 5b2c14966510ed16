"""The reward-classifier service."""

import numpy as np

from myoline.agent.reward import KIND, Judge
from myoline.filters.base import Setup
from myoline.wire.decisions import chunk_at, decisions_of
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import cleaned_of, drop_samples, unpack
from myoline_services.runtime.models import ModelKeeper
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.stage import Stage, Worker


class Rewarder(Worker):
    def __init__(self, first: Chunk, models: ModelKeeper) -> None:
        self._models = models
        self._setup = Setup(first.stream.fs, len(first.stream.channels), models.shelf)
        self._segment = round(first.stream.fs / 2)
        self._judge: Judge | None = None
        self._method, self._delay, self._early = "", 0, 0

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        first, last = chunks[0], chunks[-1]
        if first.HasField("cleaned") and not (
            self._judge and (first.cleaned.method, first.cleaned.delay) == (self._method, self._delay)
        ):
            self._method, self._delay = first.cleaned.method, first.cleaned.delay
            self._early = max(0, self._delay - first.first_sample)  # output from before the stream's first sample
            self._judge = Judge(self._setup, self._method, first.first_sample - self._delay + self._early)
        if self._judge:
            clean = cleaned_of(chunks)
            if last.kind == Chunk.END:
                clean = np.hstack([clean, unpack(last.cleaned.samples, len(clean))])
            clean, self._early = clean[:, self._early :], max(0, self._early - clean.shape[1])
            for verdict in self._judge.process(clean, decisions_of(chunks, self._method)):
                chunk_at(chunks, verdict.sample + self._segment + self._delay).reward.verdicts.add(
                    sample=verdict.sample,
                    actions=verdict.actions.tolist(),
                    rewards=verdict.rewards.tolist(),
                    clean_probability=verdict.clean_probability.tolist(),
                )
        for chunk in chunks:
            chunk.reward.model = self._models.label
            drop_samples(chunk)
        return chunks


def build(node: Node) -> Logic:
    models = ModelKeeper(node.settings, node.tally)
    models.shelf.get(KIND)
    return Stage(node, lambda first: Rewarder(first, models), models)
