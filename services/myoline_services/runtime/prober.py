"""Keeping an eye on several services without waiting for any."""

from collections.abc import Iterable

from google.protobuf.message import DecodeError

from myoline.wire.messages_pb2 import Delivery, Request, Status
from myoline.wire.validation import PROTOCOL_VERSION
from myoline_services.runtime.inlet import SILENCE_S
from myoline_services.runtime.sockets import Peer
from myoline_services.settings import Settings

_EVERY_S = 0.5


class Prober:
    def __init__(self, asker: str, services: Iterable[str], settings: Settings) -> None:
        self._peers = {service: Peer(asker, service, settings) for service in services}
        self._probe = Request(version=PROTOCOL_VERSION, consumer=asker, probe=True).SerializeToString()
        self._answered_at: dict[str, float] = {}
        self._unanswered = dict.fromkeys(self._peers, 0)
        self._unsent: list[str] = []
        self._ask_at = 0.0
        self.statuses: dict[str, Status] = {}
        """The last answer of each service that has ever given one."""

    def is_up(self, service: str, now: float) -> bool:
        return service in self._answered_at and now - self._answered_at[service] < SILENCE_S

    def poll(self, now: float) -> None:
        """Take the answers that have come, and ask again when it is time. Call it several times a second."""
        for service, peer in self._peers.items():
            while peer.socket.poll(0):
                try:
                    answer = Delivery.FromString(peer.socket.recv())
                except DecodeError:
                    continue
                if answer.HasField("status"):
                    self.statuses[service], self._answered_at[service] = answer.status, now
                    self._unanswered[service] = 0
        if now >= self._ask_at:
            self._ask_at, self._unsent = now + _EVERY_S, list(self._peers)
            for service, peer in self._peers.items():
                if self._unanswered[service] * _EVERY_S > 2 * SILENCE_S:  # the link may have been cut
                    peer.reopen()
                    self._unanswered[service] = 0
                self._unanswered[service] += 1
        self._unsent = [service for service in self._unsent if not self._peers[service].send(self._probe, now)]

    def close(self) -> None:
        for peer in self._peers.values():
            peer.close()
