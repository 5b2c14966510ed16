"""The samples that a stream lacks: its gaps, and those that are NaN on some channel."""

from collections.abc import Iterator, Sequence

import numpy as np

from myoline.timeline.gap import Gap, runs
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import is_loss, unpack


class Losses:
    def __init__(self) -> None:
        self._last: tuple[int, str] | None = None  # where the last loss ended, and its reason

    def add(self, chunks: Sequence[Chunk], start: int) -> list[tuple[Gap, bool]]:
        """For consecutive chunks from sample `start` on: each loss, and whether it is a new one."""
        found = []
        for gap in _gaps(chunks, start - chunks[0].first_sample):
            found.append((gap, self._last != (gap.sample, gap.reason) or not gap.n_samples))
            self._last = gap.sample + gap.n_samples, gap.reason
        return found


def _gaps(chunks: Sequence[Chunk], shift: int) -> Iterator[Gap]:
    is_whole = np.isfinite(np.frombuffer(b"".join(chunk.samples for chunk in chunks), "<f4")).all()
    for chunk in chunks:
        if chunk.kind and is_loss(chunk):
            yield Gap(chunk.first_sample + shift, chunk.n_samples, chunk.gap_reason)
        elif not is_whole and chunk.samples:
            missing = ~np.isfinite(unpack(chunk.samples, len(chunk.stream.channels))).all(axis=0)
            yield from (Gap(chunk.first_sample + shift + a, b - a, "no value", True) for a, b in runs(missing))
