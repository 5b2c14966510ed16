"""Turning whatever a producer sends into streams of valid chunks, each once and in order."""

from collections.abc import Callable
from dataclasses import dataclass

from google.protobuf.message import DecodeError

from myoline.wire.kinds import END
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import emptied, gap_like
from myoline.wire.validation import MAX_CHUNK_BYTES, MAX_SAMPLE_INDEX, chunk_fault, stream_fault
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.stream_log import Key
from myoline_services.topology import SERVICES, is_required

_MAX_HOLE_CHUNKS = 10_000
_MAX_GAP_SAMPLES = (1 << 32) - 1

Batches = dict[Key, list[Chunk]]


@dataclass(slots=True)
class Progress:
    """How far one stream has come."""

    stream: Stream
    n_channels: int
    n_references: int
    required: bool
    next_seq: int
    next_sample: int
    heard_at: float
    ended: bool = False
    asked_again_for: int = -1
    refused_seq: int | None = None


class Sequencer:
    """`make_room` is called when the number of streams is at its cap, and may remove some."""

    def __init__(
        self, consumer: str, producer: str, max_streams: int, tally: Tally, make_room: Callable[[], object]
    ) -> None:
        self.streams: dict[Key, Progress] = {}
        self.wants_resend = False
        self._keys: dict[bytes, Key] = {}
        self._consumer, self._producer, self._adds = consumer, producer, SERVICES[producer].adds
        self._max_streams, self._tally, self._make_room = max_streams, tally, make_room

    def accept(self, payload: bytes, batches: Batches, now: float) -> None:
        """Add the chunk, or the gaps that stand in for it, to its stream's batch."""
        try:
            chunk = Chunk.FromString(payload)
        except DecodeError:
            return self._refuse("garbage", "bytes that are not a chunk")
        return self.accept_parsed(chunk, batches, now, len(payload) > MAX_CHUNK_BYTES)

    def accept_parsed(self, chunk: Chunk, batches: Batches, now: float, is_oversized: bool = False) -> None:
        stream = chunk.stream
        known_as = self._keys.get(stream.SerializeToString())  # which finds the stream and shows that it is unchanged
        key = known_as or (stream.id, stream.epoch)
        progress = self.streams.get(key) or self._admit(key, chunk, now)
        if progress is None:
            return None
        progress.heard_at = now
        if (chunk.seq != progress.next_seq or progress.ended) and not self._catch_up(key, chunk, batches):
            return None
        if is_oversized:
            chunk = self._to_gap(progress, chunk, "oversized", f"it is over {MAX_CHUNK_BYTES >> 20} MiB")
        elif not (known_as or stream == progress.stream) or chunk.first_sample != progress.next_sample:
            chunk = self._to_gap(progress, chunk, "invalid", "it does not continue its stream")
        elif fault := chunk_fault(chunk, progress.n_channels, progress.n_references, self._adds):
            chunk = self._to_gap(progress, chunk, "invalid", fault)
        progress.next_seq += 1
        progress.next_sample += chunk.n_samples
        progress.ended = chunk.kind == END
        return batches.setdefault(key, []).append(chunk)

    def _admit(self, key: Key, chunk: Chunk, now: float) -> Progress | None:
        stream = chunk.stream
        fault = stream_fault(stream)
        if fault or max(chunk.seq, chunk.first_sample) > MAX_SAMPLE_INDEX:
            self._refuse("invalid", f"stream {stream.id[:40]!r}: {fault or 'its numbers are too large'}")
            return None
        if len(self.streams) >= self._max_streams:
            self._make_room()
        if len(self.streams) >= self._max_streams:
            self._refuse("too_many_streams", f"stream {stream.id!r}: --max-streams is {self._max_streams}")
            return None
        described = stream.SerializeToString()
        self._keys = {text: known for text, known in self._keys.items() if known in self.streams} | {described: key}
        self.streams[key] = Progress(
            Stream.FromString(described),  # a copy, which does not keep the chunk's memory alive
            len(stream.channels),
            stream.n_references,
            is_required(self._consumer, self._producer, stream.live),
            chunk.seq,
            chunk.first_sample,
            now,
        )
        return self.streams[key]

    def _catch_up(self, key: Key, chunk: Chunk, batches: Batches) -> bool:
        """Deal with a chunk that is not the next one. Return whether it now is."""
        progress = self.streams[key]
        name = f"chunk {chunk.seq} of {progress.stream.id!r}"
        if chunk.seq < progress.next_seq:
            self._refuse("duplicate", f"{name}: it came before")
            return False
        lost = chunk.first_sample - progress.next_sample
        if progress.ended or not 0 <= lost <= _MAX_GAP_SAMPLES or chunk.seq > MAX_SAMPLE_INDEX:
            self._refuse("out_of_order", f"{name}: it lies outside its stream")
            return False
        if progress.required:
            if progress.asked_again_for != progress.next_seq or chunk.seq - progress.next_seq > _MAX_HOLE_CHUNKS:
                self.wants_resend = progress.asked_again_for != progress.next_seq
                progress.asked_again_for = progress.next_seq
                self._refuse("out_of_order", f"{name}: chunk {progress.next_seq} is due")
                return False
            # Asking again brought the same hole, so the producer does not have those chunks.
            batch = batches.setdefault(key, [])
            for seq in range(progress.next_seq, chunk.seq):
                n = chunk.first_sample - progress.next_sample
                batch.append(gap_like(chunk, seq, progress.next_sample, n, f"never sent by {self._producer}"))
                batch[-1].stream.CopyFrom(progress.stream)
                progress.next_sample += n
        progress.next_seq, progress.next_sample = chunk.seq, chunk.first_sample
        return True

    def _to_gap(self, progress: Progress, chunk: Chunk, kind: str, fault: str) -> Chunk:
        self._refuse(kind, f"chunk {chunk.seq} of {progress.stream.id!r}: {fault}")
        # One bad chunk's numbers may be what is wrong with it. After a second, line up with the producer again.
        n = chunk.n_samples if chunk.n_samples <= progress.stream.fs else 0
        if progress.refused_seq == chunk.seq - 1:
            n = min(max(0, chunk.first_sample + n - progress.next_sample), _MAX_GAP_SAMPLES)
        progress.refused_seq = chunk.seq
        gap = emptied(chunk, progress.next_sample, n, f"refused by {self._consumer}: {fault}")
        gap.stream.CopyFrom(progress.stream)
        return gap

    def _refuse(self, kind: str, what: str) -> None:
        self._tally.note(f"refused_{kind}", f"Refused from {self._producer}: {what}.")
