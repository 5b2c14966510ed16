"""Connecting to a peer by name. libzmq would look it up on its one I/O thread, and a slow answer stall every link."""

import re
import socket
import threading
from contextlib import suppress

import zmq

_NAMED = re.compile(r"(?P<before>tcp://(?:\w[\w.:-]*;)?)(?![\d.]+:)(?P<host>\w[\w.-]*):(?P<port>\d+)")
_AGAIN_S = 0.25  # less finds a restarted peer sooner, and asks more of the name server while the peer is away


class _Lookup(threading.Thread):
    """A daemon, since a look-up cannot be interrupted and must not hold up the process's exit."""

    def __init__(self, host: str, port: str) -> None:
        super().__init__(name=f"look up {host}", daemon=True)
        self._host, self._port = host, port
        self.found: list[str] = []
        self.start()

    def run(self) -> None:
        with suppress(OSError, UnicodeError, OverflowError):  # under Compose, a service that is down has no name
            answers = socket.getaddrinfo(self._host, self._port, socket.AF_INET, socket.SOCK_STREAM)
            self.found = [str(answer[4][0]) for answer in answers]


class Dialler:
    """Gives libzmq only numeric addresses. A name is looked up afresh for as long as its link is down."""

    def __init__(self, address: str) -> None:
        self._address, self._named = address, _NAMED.fullmatch(address)
        self._lookup: _Lookup | None = None
        self._look_at, self._dialled, self._is_up = 0.0, "", False

    def attach(self, dealer: zmq.Socket[bytes]) -> None:
        """Take a new socket. A look-up that is under way goes on, so that even the slowest is of use."""
        self._dealer, self._dialled, self._is_up = dealer, "", False
        if self._named:
            self._lookup = self._lookup or _Lookup(self._named["host"], self._named["port"])
        else:
            dealer.connect(self._address)

    def link_is_up(self) -> None:
        self._is_up, self._lookup = True, None

    def link_is_down(self, now: float) -> None:
        """Call this again and again while it is. It never waits."""
        if not self._named:
            return
        if self._is_up:  # the address may pass to another shard's service, which would answer as if it were ours
            self._is_up = False
            self._dial("")
        if self._lookup and not self._lookup.is_alive():
            before, port = self._named["before"], self._named["port"]
            found = [f"{before}{host}:{port}" for host in self._lookup.found]
            self._lookup, self._look_at = None, now + _AGAIN_S
            if self._dialled not in found:
                self._dial(found[0] if found else "")
        elif not self._lookup and now >= self._look_at:
            self._lookup = _Lookup(self._named["host"], self._named["port"])

    def _dial(self, address: str) -> None:
        if self._dialled:
            with suppress(zmq.ZMQError):  # libzmq has already dropped a peer that failed the handshake
                self._dealer.disconnect(self._dialled)
        self._dialled = address
        if address:
            self._dealer.connect(address)
