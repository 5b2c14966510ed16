"""Between an agent's decisions and the chunks that carry them."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from myoline.streaming.base import Decision
from myoline.wire.messages_pb2 import Chunk


def chunk_at(chunks: Sequence[Chunk], n_read: int) -> Chunk:
    """The chunk within which a stage had read `n_read` samples; the last one, if none reaches that far."""
    index = bisect_left(chunks, n_read, key=lambda chunk: chunk.first_sample + chunk.n_samples)
    return chunks[min(index, len(chunks) - 1)]


def attach(decision: Decision, chunk: Chunk) -> None:
    chunk.choice.decisions.add(
        sample=decision.sample,
        known_at=decision.known_at,
        actions=decision.actions.tolist(),
        found=decision.found.tolist(),
    )


def decisions_of(chunks: Sequence[Chunk], method: str) -> list[Decision]:
    """The decisions that were made for `method`. Another method's actions would mean something else."""
    return [
        Decision(d.sample, d.known_at, np.array(d.actions[:]), np.array(d.found[:] or [0] * len(d.actions)))
        for chunk in chunks
        for d in chunk.choice.decisions[:]
        if chunk.choice.method == method
    ]
