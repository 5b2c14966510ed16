"""Publishing one source: pace, back-pressure, overflow and resuming."""

import math
import time

from myoline.errors import MyolineError
from myoline.io.run.timeline import RESTARTED
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import bridged_length
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.runtime.node import Node
from myoline_services.runtime.stream_log import WARM_UP_S

WINDOW_S = 3.0
"""How much signal may be on its way, unacknowledged. This bounds the memory of every stage."""
_DEVICE_POLL_S = 0.002
_BURST_CHUNKS = 64
_STALL_US = 20_000  # a chunk later than this was held up by a stall, not by the timer's coarseness, and is that old


class Feed:
    def __init__(self, source: Source, node: Node) -> None:
        self._source, self._node, self._stream = source, node, source.stream
        self.log = node.outlet.open(source.stream)
        chunks_per_s = source.stream.fs / chunk_length(node.settings, source.stream.fs)
        self._window = max(8, round(WINDOW_S * chunks_per_s))
        self._samples_per_s = source.stream.fs * node.settings.speed if source.paced else 0.0
        self._limit = node.settings.duration * source.stream.fs if node.settings.duration else math.inf
        known = [position for position in node.outlet.positions() if position.stream_id == source.stream.id]
        resume_seq = max((min(p.acked_seq, p.next_seq) for p in known if p.epoch == source.stream.epoch), default=0)
        self._chunks = source.play(max(0, resume_seq - round(WARM_UP_S * chunks_per_s) - 2))
        self._next: tuple[int, Chunk] | None = None
        self._seq = self._sample = self._lost = 0
        self._clock_zero: float | None = None
        self.ended = False
        self.failure: MyolineError | None = None
        """What ended the stream, if its source failed."""
        if source.stream.live and known:
            self._publish(Chunk(kind=Chunk.GAP, gap_reason=RESTARTED))

    def produce(self, now: float) -> float:
        """Publish what is due, and return when more will be. An acknowledgement also brings a call."""
        live = self._stream.live
        drops = live and not self._source.waits
        for _ in range(_BURST_CHUNKS):
            if self.ended or (not drops and self.log.unacked >= self._window):
                self._clock_zero = None  # a replay that was held up goes on at its pace, without a rush to catch up
                return math.inf
            if self._next is None:
                try:
                    self._next = next(self._chunks)
                except (StopIteration, MyolineError) as stop:
                    if isinstance(stop, MyolineError):
                        self.failure = stop
                        self._node.tally.note("source_failed", f"Stream {self._stream.id!r} has ended early. {stop}")
                    self.end()
                    return math.inf
                if self._next is None:
                    return now + _DEVICE_POLL_S
            seq, chunk = self._next
            if (due_at := self._due_at(seq, chunk, now)) > now:
                return due_at
            self._next = None
            if drops:
                self._offer(chunk, round((now - due_at) * 1e6))
            elif live:
                self._publish(chunk, round(self._source.age_s() * 1e6))
            else:
                self._seq = seq
                self._publish(chunk)
            if chunk.first_sample + chunk.n_samples >= self._limit:
                self.end()
            if self._samples_per_s:  # it leaves with the other streams' chunks, before the next takes time to make
                break
        return now

    def end(self) -> None:
        if not self.ended:
            self._publish_overflow()
            self._publish(Chunk(kind=Chunk.END, first_sample=self._sample))
            self.ended = True

    def _due_at(self, seq: int, chunk: Chunk, now: float) -> float:
        if not self._samples_per_s:
            return now
        is_past = (
            seq < self.log.watermark or bridged_length(chunk) < chunk.n_samples
        )  # played before a crash, or a pause
        if self._clock_zero is None or (not self._stream.live and is_past):
            self._clock_zero = now - (chunk.first_sample + chunk.n_samples) / self._samples_per_s
            return now
        return self._clock_zero + (chunk.first_sample + chunk.n_samples) / self._samples_per_s

    def _offer(self, chunk: Chunk, late_us: int) -> None:
        """A sensor cannot wait. Once the window is full, drop until half of it is free, and say so in one gap."""
        if self.log.unacked >= (self._window // 2 if self._lost else self._window):
            self._lost += chunk.n_samples
        else:
            self._publish_overflow()
            self._publish(chunk, late_us)

    def _publish_overflow(self) -> None:
        if self._lost:
            lost, self._lost = self._lost, 0
            self._node.tally.note("overflow_samples", f"Overload: dropped {lost} samples of {self._stream.id!r}.", lost)
            self._publish(Chunk(kind=Chunk.GAP, first_sample=self._sample, n_samples=lost, gap_reason="overload"))

    def _publish(self, chunk: Chunk, late_us: int = 0) -> None:
        age_us = late_us if late_us > _STALL_US else 0
        chunk.stream.CopyFrom(self._stream)
        chunk.seq, chunk.acquired_us = self._seq, time.time_ns() // 1000 - age_us
        self._seq, self._sample = self._seq + 1, chunk.first_sample + chunk.n_samples
        self._node.outlet.publish(self.log, [chunk])
