"""The brake decisions of one stream against its pedal."""

from collections import deque
from itertools import groupby, pairwise

import numpy as np

from myoline.brake.events import State
from myoline.scoring.totals import Totals
from myoline.wire.kinds import GAP
from myoline.wire.messages_pb2 import Chunk

_EDGES_KEPT = 1024
_PROBABILITIES_KEPT = 6100  # the page scrolls back 60 s


class BrakeScore:
    """A decision holds from the sample after the last that it needed, so every delay counts against it."""

    def __init__(self, totals: Totals) -> None:
        self.last: Chunk | None = None
        self.states: deque[tuple[int, int]] = deque([(0, State.UNKNOWN)], maxlen=_EDGES_KEPT)
        """Each change, as (sample, new state)."""
        self.pedal: deque[tuple[int, bool]] = deque(maxlen=_EDGES_KEPT)
        """Each change, as (sample, whether it is down). Empty if the stream has no pedal."""
        self.probabilities: deque[tuple[int, float]] = deque(maxlen=_PROBABILITIES_KEPT)
        self._totals = totals

    def add(self, chunks: list[Chunk]) -> None:
        """Take consecutive chunks from the brake-classifier."""
        if self.last and chunks[0].seq != self.last.seq + 1:
            hole = self.last.first_sample + self.last.n_samples
            self._change(hole, State.UNKNOWN, [])
            self._lose_pedal(hole)
        for has_pedal, run in groupby(chunks, lambda chunk: bool(chunk.truth.pedal)):
            self._score(list(run), has_pedal)
        self.last = chunks[-1]

    def _score(self, chunks: list[Chunk], has_pedal: bool) -> None:
        start = stop = chunks[0].first_sample
        edges = [(start, self.states[-1][1])]
        for chunk in chunks:
            brake, first, stop = chunk.brake, stop, stop + chunk.n_samples
            if chunk.kind == GAP:
                self._change(first, State.UNKNOWN, edges)
                continue
            for step in brake.steps[:]:
                if step.state != edges[-1][1]:
                    self._change(min(max(step.known_at, first, edges[-1][0]), stop), step.state, edges)
            if brake.state != edges[-1][1]:
                self._change(stop, brake.state, edges)
            self.probabilities.append((stop, brake.probability))
        down = np.frombuffer(b"".join([chunk.truth.pedal for chunk in chunks]), "<f4") > 0.5
        counts = self._totals.brake_samples
        for (begin, state), (end, _) in pairwise([*edges, (stop, State.UNKNOWN)]):
            n_down = int(np.count_nonzero(down[begin - start : end - start]))
            counts[State(state), "down"] += n_down
            counts[State(state), "up" if has_pedal else "none"] += end - begin - n_down
        if has_pedal:
            before = self.pedal[-1][1] if self.pedal else not down[0]
            self.pedal.extend((start + int(i), bool(down[i])) for i in np.flatnonzero(np.diff(down, prepend=before)))
        elif stop > start:
            self._lose_pedal(start)

    def _lose_pedal(self, sample: int) -> None:
        """A press is not drawn on through samples that never came."""
        if self.pedal and self.pedal[-1][1]:
            self.pedal.append((sample, False))

    def _change(self, sample: int, state: int, edges: list[tuple[int, int]]) -> None:
        if state != self.states[-1][1]:
            self.states.append((sample, state))
            edges.append((sample, state))
            self._totals.brakings += state == State.BRAKE
