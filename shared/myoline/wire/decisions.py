"""Between decisions, the agent's and the brake-classifier's, and the chunks that carry them."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from myoline.streaming.base import Decision
from myoline.wire.kinds import END, GAP
from myoline.wire.messages_pb2 import Brake, Chunk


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


def brake_steps(chunk: Chunk) -> list[tuple[int, int, float]]:
    """Every brake decision of a chunk, in order, as (samples read, state, probability).

    Read this and never `brake.steps`, which a classifier may leave out: its `state` is then one step at the chunk's
    end. In a gap the state is unknown, whatever the classifier says.
    """
    brake, stop = chunk.brake, chunk.first_sample + chunk.n_samples
    start = min(chunk.first_sample + 1, stop)
    steps: list[tuple[int, int, float]] = [
        (min(max(step.known_at, start), stop), step.state, step.probability) for step in brake.steps[:]
    ]
    if chunk.kind == GAP:
        return [(at, Brake.UNKNOWN, 0.0) for at, _, _ in steps] or [(start, Brake.UNKNOWN, 0.0)]
    if chunk.kind != END and not (steps and steps[-1][1] == brake.state):
        steps.append((stop, brake.state, brake.probability))
    return steps
