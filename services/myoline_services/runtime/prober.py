"""Keeping an eye on several services without waiting for any."""

from collections.abc import Iterable

import zmq
from google.protobuf.message import DecodeError

from myoline.wire.messages_pb2 import Delivery, Request, Status
from myoline.wire.validation import PROTOCOL_VERSION
from myoline_services.runtime.inlet import SILENCE_S
from myoline_services.runtime.sockets import connect
from myoline_services.settings import Settings

_EVERY_S = 0.5


class Prober:
    def __init__(self, asker: str, services: Iterable[str], settings: Settings) -> None:
        self._asker, self._settings = asker, settings
        self._sockets = {service: connect(asker, service, settings) for service in services}
        self._probe = Request(version=PROTOCOL_VERSION, consumer=asker, probe=True).SerializeToString()
        self._answered_at: dict[str, float] = {}
        self._unanswered = dict.fromkeys(self._sockets, 0)
        self._ask_at = 0.0
        self.statuses: dict[str, Status] = {}
        """The last answer of each service that has ever given one."""

    def is_up(self, service: str, now: float) -> bool:
        return service in self._answered_at and now - self._answered_at[service] < SILENCE_S

    def poll(self, now: float) -> None:
        """Take the answers that have come, and ask again when it is time. Call it several times a second."""
        for service, socket in self._sockets.items():
            while socket.poll(0):
                try:
                    answer = Delivery.FromString(socket.recv())
                except DecodeError:
                    continue
                if answer.HasField("status"):
                    self.statuses[service], self._answered_at[service] = answer.status, now
                    self._unanswered[service] = 0
        if now >= self._ask_at:
            self._ask_at = now + _EVERY_S
            for service in self._sockets:
                self._ask(service)

    def close(self) -> None:
        for socket in self._sockets.values():
            socket.close()

    def _ask(self, service: str) -> None:
        if self._unanswered[service] * _EVERY_S > 2 * SILENCE_S:  # the link may have been cut
            self._sockets[service].close()
            self._sockets[service], self._unanswered[service] = connect(self._asker, service, self._settings), 0
        self._unanswered[service] += 1
        try:
            self._sockets[service].send(self._probe, zmq.NOBLOCK)
        except zmq.Again:
            return
