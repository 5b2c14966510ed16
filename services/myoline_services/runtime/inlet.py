"""The consumer's end of one link: it asks, grants credit, and starts a new session when anything goes missing."""

import random
import time
from collections import deque
from collections.abc import Callable
from typing import Any, cast

import zmq
from google.protobuf.message import DecodeError

from myoline.wire.messages_pb2 import Delivery, Request
from myoline.wire.parsed import parse_delivery
from myoline.wire.validation import MAX_CHUNK_BYTES, MAX_CREDIT, PROTOCOL_VERSION
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.sequencer import Batches, Sequencer
from myoline_services.runtime.sockets import Peer
from myoline_services.runtime.stream_log import Key
from myoline_services.settings import Settings

CREDIT = 256
_CREDIT_A_STREAM = 32  # so that many streams need no more requests than a few
_QUIET_S_A_STREAM = 0.003  # a request names every stream, so with many, news can wait for more news
HEARTBEAT_S = 0.2
SILENCE_S = 3.0
"""After this long without an answer the socket is replaced: TCP takes minutes to notice a cut link, and a
socket that met an oversized message never reconnects."""
_BACKLOG_US = 2000
_POLLIN = int(zmq.POLLIN)
_CLOCKS_AGREE_US = range(-1000, 20_000)


def _with_raw_chunks(message: bytes) -> Delivery:
    try:
        return Delivery.FromString(message)
    except DecodeError:
        return Delivery()


class Inlet:
    def __init__(
        self,
        consumer: str,
        producer: str,
        settings: Settings,
        tally: Tally,
        patience_ms: int = 0,
        make_room: Callable[[], object] = lambda: None,
    ) -> None:
        self.producer = producer
        self.sequencer = Sequencer(consumer, producer, settings.max_streams, tally, make_room)
        self.answered = False
        self.patience_ms = patience_ms
        self._consumer, self._tally = consumer, tally
        self._peer = Peer(consumer, producer, settings)
        self.socket = self._peer.socket
        self._session = random.SystemRandom().randrange(1, 1 << 30)
        self._received = self._reported = self._unanswered = 0
        self._credit, self._quiet_until = CREDIT, 0.0
        self._due_at, self._heard_at = 0.0, time.monotonic()
        self._acked: dict[Key, int] = {}
        self._clock_gaps_us: deque[int] = deque(maxlen=64)
        self._skew_us = 0

    def read(self, now: float) -> Batches:
        """Take a delivery, and any that queued up behind it. Raise `zmq.Again` if none comes for a moment."""
        batches: Batches = {}
        while self._take(self.socket.recv(), batches, now) and cast(int, self.socket.get(zmq.EVENTS)) & _POLLIN:
            if self._received - self._reported >= self._credit:
                break
        if self._skew_us:
            for batch in batches.values():
                for chunk in batch:
                    chunk.acquired_us += self._skew_us
        return batches

    def due(self, now: float) -> bool:
        """Whether the producer should hear from us, whatever we have acknowledged."""
        return now >= self._due_at or self._received - self._reported >= self._credit // 4

    def request(self, now: float, acked: Callable[[Key, int], int], credit: int | None = None) -> None:
        """Tell the producer where we are, if there is news or a heartbeat is due. `credit` replaces the usual."""
        streams = self.sequencer.streams
        if now < self._quiet_until and not self.due(now):
            return
        marks = {key: acked(key, progress.next_seq) for key, progress in streams.items()}
        if marks == self._acked and not self.due(now):
            return
        self._quiet_until = now + min(_QUIET_S_A_STREAM * (len(streams) - 1), HEARTBEAT_S)
        # Tries are counted as well as time, so that a process that was paused does not blame its peer.
        if self._unanswered >= SILENCE_S / HEARTBEAT_S and now - self._heard_at > SILENCE_S:
            self._reconnect(now)
        request = Request(version=PROTOCOL_VERSION, consumer=self._consumer, session=self._session)
        self._credit = min(max(CREDIT, _CREDIT_A_STREAM * len(streams)), MAX_CREDIT)
        request.received, request.patience_ms = self._received, self.patience_ms
        request.credit = self._credit if credit is None else credit
        for key, progress in streams.items():
            request.positions.add(stream_id=key[0], epoch=key[1], next_seq=progress.next_seq, acked_seq=marks[key])
        self._acked, self._reported = marks, self._received
        self._unanswered += 1
        self._due_at = now + (HEARTBEAT_S if self._peer.send(request.SerializeToString(), now) else 0.02)

    def _take(self, message: bytes, batches: Batches, now: float) -> bool:
        """Return whether others may be waiting behind this message."""
        sequencer = self.sequencer
        delivery: Any
        accept: Callable[[Any, Batches, float], None]
        try:
            if len(message) > MAX_CHUNK_BYTES:
                raise DecodeError
            delivery, accept = parse_delivery(message), sequencer.accept_parsed
        except DecodeError:  # a chunk may be damaged or too large, which must not spoil the rest
            delivery, accept = _with_raw_chunks(message), sequencer.accept
        if delivery.version != PROTOCOL_VERSION:
            kind, what = ("version", "a newer protocol version") if delivery.version else ("garbage", "garbage")
            self._tally.note(f"refused_{kind}", f"Refused from {self.producer}: a message of {what}.")
            return False
        self.answered, self._heard_at, self._unanswered = True, now, 0
        if delivery.session != self._session:
            return True
        if delivery.offset != self._received:
            self._restart_session()
            return True
        waited_us = time.time_ns() // 1000 - delivery.sent_us
        chunks = delivery.chunks[:]
        if not chunks:
            self._compare_clocks(waited_us if delivery.sent_us else 0)
        self._received += len(chunks)
        for chunk in chunks:
            accept(chunk, batches, now)
            if sequencer.wants_resend:
                self._restart_session()
                break
        return waited_us - self._skew_us > _BACKLOG_US

    def _compare_clocks(self, gap_us: int) -> None:
        """The fastest recent heartbeat shows how far the producer's clock is from ours."""
        self._clock_gaps_us.append(max(-(1 << 52), min(gap_us, 1 << 52)))
        least = min(self._clock_gaps_us)
        merely_slow = 0 < least < 1_000_000 and len(self._clock_gaps_us) < 16  # as the first few often are
        self._skew_us = 0 if least in _CLOCKS_AGREE_US or merely_slow else least

    def _restart_session(self) -> None:
        self._session += 1
        self._received = self._reported = 0
        self._due_at = 0.0
        self.sequencer.wants_resend = False

    def _reconnect(self, now: float) -> None:
        if self.answered:
            self._tally.note("link_lost", f"{self.producer} has not answered for {SILENCE_S:g} s. Reconnecting.")
        self._peer.reopen()
        self.socket = self._peer.socket
        self.answered, self._heard_at, self._unanswered = False, now, 0
        self._restart_session()
