"""Putting observed chunks on the timeline that a recorded run has."""

from myoline.io.run.timeline import Timelines
from myoline.wire.messages_pb2 import Chunk

SKIPPED = "this program fell behind"


class Placer(Timelines):
    """An observer may join in mid-stream. Its indices then start at 0, but its times are still the stream's."""

    def __init__(self) -> None:
        super().__init__()
        self._known: set[str] = set()

    def place(self, chunk: Chunk) -> tuple[str, int, Chunk | None]:
        if chunk.stream.id not in self._known and not chunk.HasField("clock_s"):
            chunk.clock_s = chunk.first_sample / chunk.stream.fs
        self._known.add(chunk.stream.id)
        name, start, hole = super().place(chunk)
        if hole and hole.n_samples:
            hole.gap_reason = SKIPPED
        return name, start, hole
