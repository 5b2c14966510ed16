"""The producer's end of every link: one ROUTER, a log for each stream, and a session for each consumer."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field

import zmq
import zmq.backend
from google.protobuf.message import DecodeError

from myoline.wire.framing import Stamper
from myoline.wire.messages_pb2 import Chunk, Delivery, Position, Request, Status, Stream
from myoline.wire.validation import MAX_CREDIT, PROTOCOL_VERSION
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.sockets import listen
from myoline_services.runtime.stream_log import Key, StreamLog
from myoline_services.settings import Settings
from myoline_services.topology import SERVICES, is_required

_SESSION_TIMEOUT_S = 10.0
_MAX_STRANGERS = 16
_DELIVERY_BYTES = 1 << 20
_MORE, _NOBLOCK = int(zmq.SNDMORE), int(zmq.NOBLOCK)
_send_frame = zmq.backend.Socket.send  # without the Python wrapper


@dataclass(slots=True)
class _Session:
    peer: bytes
    consumer: str
    number: int
    sent: int
    header: Delivery
    is_on_path: bool
    """No stream can do without this consumer."""
    limit: int = 0
    patience_ms: int = 0
    hold_s: float = 0.0
    batch: int = 0
    """Once this many chunks are waiting, even a patient consumer is sent them."""
    heard_at: float = 0.0
    due_at: float = 0.0
    waiting: int = 0
    cursors: dict[Key, int] = field(default_factory=dict)
    positions: dict[Key, Position] = field(default_factory=dict)


class Outlet:
    def __init__(self, name: str, settings: Settings, tally: Tally, answer_probe: Callable[[Request], Status]) -> None:
        self.socket = listen(name, settings)
        self.logs: dict[Key, StreamLog] = {}
        self._name, self._tally, self._answer_probe = name, tally, answer_probe
        self._running = settings.running()
        self._sessions: list[_Session] = []
        self._always_required = self.required(live=True)
        self._is_source = not SERVICES[name].inputs
        self._stamper = Stamper(name)

    def required(self, live: bool) -> list[str]:
        return [consumer for consumer in self._running if is_required(consumer, self._name, live)]

    def connected(self) -> bool:
        """Whether every consumer that no stream can do without has been in touch."""
        return set(self._always_required) <= {session.consumer for session in self._sessions}

    def positions(self) -> list[Position]:
        """Where those consumers say they are."""
        return [p for session in self._sessions if session.is_on_path for p in session.positions.values()]

    def patience_ms(self) -> int:
        """What they ask for. A stage passes it on upstream, since each that held chunks back would add to the wait."""
        return min((session.patience_ms for session in self._sessions if session.is_on_path), default=0)

    def held_until(self) -> float:
        """When `flush` will next send what it is holding back."""
        return min((session.due_at for session in self._sessions if session.waiting), default=math.inf)

    def open(self, stream: Stream) -> StreamLog:
        log = StreamLog(stream, self.required(stream.live))
        self.logs[log.key] = log
        for session in self._sessions:
            if log.key in session.positions:
                log.acknowledge(session.consumer, session.positions[log.key])
        return log

    def publish(self, log: StreamLog, chunks: list[Chunk]) -> None:
        """Stamp consecutive chunks and log them. `flush` sends them, unless they could go at once."""
        if not chunks:
            return
        entries, express = self._stamper.entries(chunks, time.time_ns() // 1000), None
        if len(entries) == 1 == len(self.logs) and self._sessions:  # nothing to gather, so the log can wait
            first, seq = self._sessions[0], chunks[0].seq
            if first.sent < first.limit and not first.hold_s and first.cursors.get(log.key) == seq == log.next_seq:
                self._send_entries(first, entries)
                first.cursors[log.key], express = seq + 1, first
        log.extend(chunks, entries)
        for session in self._sessions:
            if session is not express:
                session.waiting += len(chunks)

    def flush(self, now: float) -> None:
        """Send each consumer what it has credit for."""
        for session in self._sessions:
            if session.waiting and (now >= session.due_at or session.waiting >= session.batch):
                session.waiting, session.due_at = 0, now + session.hold_s
                while session.sent < session.limit and self._deliver(session):
                    pass

    def serve(self, now: float) -> None:
        """Answer the requests that are waiting."""
        for _ in range(64):
            try:
                peer, *frames = self.socket.recv_multipart(_NOBLOCK)
                request = Request.FromString(frames[0] if len(frames) == 1 else b"")
            except zmq.Again:
                return
            except DecodeError:
                request = Request()
            if request.version > PROTOCOL_VERSION:
                self._tally.note("refused_version", f"Refused a request of protocol version {request.version}.")
            elif not request.version or not (request.probe or request.session):
                self._tally.note("refused_garbage", "Refused a message that is not a request.")
            elif request.probe:
                self._send(peer, Delivery(status=self._answer_probe(request)))
            elif session := self._session(peer, request):
                self._update(session, request, now)

    def tidy(self, now: float) -> None:
        self._sessions = [session for session in self._sessions if now - session.heard_at < _SESSION_TIMEOUT_S]
        for log in self.logs.values():
            log.trim()

    def _session(self, peer: bytes, request: Request) -> _Session | None:
        for session in self._sessions:
            if session.peer == peer and session.number == request.session:
                return session
        known = request.consumer in SERVICES
        others = [s for s in self._sessions if s.peer != peer and not (known and s.consumer == request.consumer)]
        if not known and sum(s.consumer not in SERVICES for s in others) >= _MAX_STRANGERS:
            self._tally.note("refused_consumer", f"Refused an observer: there are {_MAX_STRANGERS} already.")
            return None
        is_on_path = request.consumer in self._always_required
        header = Delivery(version=PROTOCOL_VERSION, session=request.session)
        session = _Session(peer, request.consumer[:64], request.session, request.received, header, is_on_path)
        self._sessions = sorted([*others, session], key=lambda s: not s.is_on_path)
        return session

    def _update(self, session: _Session, request: Request, now: float) -> None:
        session.heard_at, session.patience_ms = now, request.patience_ms
        session.hold_s = 0.0 if session.is_on_path and not self._is_source else request.patience_ms / 1000
        credit = min(request.credit, MAX_CREDIT)
        session.limit, session.batch = min(request.received + credit, 1 << 63), credit // 4
        session.positions = {(p.stream_id, p.epoch): p for p in request.positions}
        session.cursors = {key: seq for key, seq in session.cursors.items() if key in self.logs}
        for key, position in session.positions.items():
            session.cursors[key] = max(session.cursors.get(key, 0), position.next_seq)
            if log := self.logs.get(key):
                log.acknowledge(session.consumer, position)
                log.trim()
        session.waiting += 1
        self._send_entries(session, [])

    def _deliver(self, session: _Session) -> bool:
        """Send one delivery, and return whether more is waiting."""
        chunks: list[bytes] = []
        room, size, more = session.limit - session.sent, 0, False
        share = room // (len(self.logs) or 1) or 1  # so that one stream's backlog does not starve the others
        logs = list(self.logs.items())
        first = session.sent % (len(logs) or 1)  # with less room than streams, they take turns
        for key, log in logs[first:] + logs[:first]:
            cursor = session.cursors.get(key, log.base)
            if cursor >= log.next_seq:
                continue
            if cursor < log.base:
                resume = min(log.floor, log.next_seq - 1)  # never past the newest chunk, which may be the end
                skipped, cursor = resume - cursor, resume
                self._tally.note("skipped", f"{session.consumer} fell behind and skipped {skipped} chunks.", skipped)
            for entry in log.entries[cursor - log.base : cursor - log.base + min(share, room - len(chunks))]:
                if size > _DELIVERY_BYTES:
                    break
                chunks.append(entry)
                size, cursor = size + len(entry), cursor + 1
            session.cursors[key] = cursor
            more = more or cursor < log.next_seq
        if chunks:
            self._send_entries(session, chunks)
        return more

    def _send_entries(self, session: _Session, entries: list[bytes]) -> None:
        """A ROUTER drops what it cannot deliver. The consumer sees that in the next offset, and asks again."""
        header = session.header
        header.offset, header.sent_us = session.sent, time.time_ns() // 1000
        message = header.SerializeToString() + b"".join(entries)
        _send_frame(self.socket, session.peer, _MORE)
        _send_frame(self.socket, message)
        session.sent += len(entries)

    def _send(self, peer: bytes, delivery: Delivery) -> None:
        delivery.version, delivery.sent_us = PROTOCOL_VERSION, time.time_ns() // 1000
        self.socket.send_multipart([peer, delivery.SerializeToString()])
