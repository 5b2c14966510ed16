"""What a producer keeps of one stream."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from myoline.wire.messages_pb2 import Chunk, Position, Stream

Key = tuple[str, int]
"""A stream's id and epoch."""

WARM_UP_S = 4.0
"""Kept beyond the watermark, for a restarted consumer to warm its filters on."""
_MAX_WARM_UP_CHUNKS = 4096


class StreamLog:
    """Serialised chunks from `base` up to `next_seq`, and how far each required consumer has come."""

    def __init__(self, stream: Stream, required: Iterable[str]) -> None:
        self.key: Key = (stream.id, stream.epoch)
        self.base = self.next_seq = 0
        self.entries: list[bytes] = []
        self._starts: list[int] = []
        self._bytes_before: list[int] = []
        self._stop = self._bytes = 0
        self._warm_up = WARM_UP_S * stream.fs
        self._acked = dict.fromkeys(required, 0)
        # A restarted consumer learns from its own consumers that chunks are done with before it has re-read them.
        self._passed = dict(self._acked)
        self._least_acked = self._least_passed = 0

    def extend(self, chunks: Sequence[Chunk], entries: list[bytes]) -> None:
        """Take consecutive chunks, and each as it is sent."""
        seq = chunks[0].seq
        if seq != self.next_seq:  # the stream was joined late, or this stage is an observer and skipped
            self.base, self.entries, self._starts, self._bytes_before = seq, [], [], []
        self.entries += entries
        for chunk, entry in zip(chunks, entries, strict=True):
            self._starts.append(chunk.first_sample)
            self._bytes_before.append(self._bytes)
            self._bytes += len(entry)
        self.next_seq, self._stop = seq + len(entries), self._starts[-1] + chunk.n_samples

    def acknowledge(self, consumer: str, position: Position) -> None:
        if consumer in self._acked:
            acked = position.acked_seq
            self._acked[consumer] = max(self._acked[consumer], acked)
            self._passed[consumer] = max(self._passed[consumer], min(acked, position.next_seq))
            self._least_acked, self._least_passed = min(self._acked.values()), min(self._passed.values())

    @property
    def watermark(self) -> int:
        """Every required consumer has acknowledged the chunks before this. After a restart it may be far ahead."""
        return self._least_acked if self._acked else self.next_seq

    @property
    def floor(self) -> int:
        """The first chunk in the log that a required consumer still needs."""
        if not self._acked or self._least_passed >= self.next_seq:
            return self.next_seq
        return self._least_passed if self._least_passed > self.base else self.base

    @property
    def unacked(self) -> int:
        return self.next_seq - self.floor

    def unacked_bytes(self) -> int:
        return self._bytes - self._bytes_before[-unacked] if (unacked := self.unacked) else 0

    def trim(self) -> None:
        needed = self.floor - self.base
        needed_sample = self._starts[needed] if needed < len(self._starts) else self._stop
        # The newest acknowledged chunk always stays, so that a restarted stage learns of the stream.
        stale = min(bisect_left(self._starts, needed_sample - self._warm_up), max(0, needed - 1))
        stale = max(stale, needed - _MAX_WARM_UP_CHUNKS)
        del self.entries[:stale], self._starts[:stale], self._bytes_before[:stale]
        self.base += stale
