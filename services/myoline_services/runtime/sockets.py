"""Opening ZeroMQ sockets: limits, CURVE, and the refusal to listen in public without it."""

import ipaddress
import time
from contextlib import closing
from functools import cache
from pathlib import Path

import zmq
from google.protobuf.message import DecodeError

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Delivery, Demo, Request, Status
from myoline.wire.validation import PROTOCOL_VERSION
from myoline_services.runtime.dialler import Dialler
from myoline_services.settings import Settings

OPERATOR = "operator"
"""The name under which commands connect. It is no service, so it is always an observer."""

MAX_DELIVERY_BYTES = 64 << 20
MAX_REQUEST_BYTES = 1 << 20
_WAIT_MS = 25  # outlasts the pause between two chunks, and is well under a tick


def listen(service: str, settings: Settings) -> zmq.Socket[bytes]:
    address = settings.address_of(service, settings.bind)
    if not (settings.keys or settings.insecure or _is_private(address)):
        raise MyolineError(
            f"{address} can be reached from other hosts, and CURVE is off. Make keys with `myoline keys` and pass "
            "--keys, or pass --insecure if the network is trusted."
        )
    socket = _socket(zmq.ROUTER, MAX_REQUEST_BYTES)
    if settings.keys:
        socket.curve_publickey, socket.curve_secretkey = _key_pair(settings.keys, service)
        socket.curve_server = True
        _admit_only(settings.keys)
    try:
        socket.bind(address)
    except zmq.ZMQError as error:
        socket.close()
        raise MyolineError(
            f"{service} cannot listen on {address}: {zmq.strerror(error.errno or 0)}. "
            "Stop what is using it, or change --base-port or --bind."
        ) from error
    return socket


class Peer:
    """A consumer's socket to one producer. Sending fails while the producer is away, so no stale request waits."""

    def __init__(self, consumer: str, producer: str, settings: Settings) -> None:
        self._consumer, self._producer, self._settings = consumer, producer, settings
        self._dialler = Dialler(settings.address_of(producer))
        self._open()

    def send(self, message: bytes, now: float) -> bool:
        """Return whether it went. Trying again is what follows a producer to a new address."""
        try:
            self.socket.send(message, zmq.NOBLOCK)
        except zmq.Again:
            self._dialler.link_is_down(now)
            return False
        self._dialler.link_is_up()
        return True

    def reopen(self) -> None:
        """Replace `socket`."""
        self.close()
        self._open()

    def close(self) -> None:
        self.socket.close()

    def _open(self) -> None:
        self.socket = socket = _socket(zmq.DEALER, MAX_DELIVERY_BYTES)
        socket.immediate, socket.reconnect_ivl, socket.rcvtimeo = True, 50, _WAIT_MS
        if keys := self._settings.keys:
            socket.curve_publickey, socket.curve_secretkey = _key_pair(keys, self._consumer)
            socket.curve_serverkey = _load_key(keys / f"{self._producer}.key")[0]
        try:
            self._dialler.attach(socket)
        except zmq.ZMQError as error:
            socket.close()
            raise MyolineError(
                f"{self._settings.address_of(self._producer)} is not an address. "
                "Write --address like tcp://{service}:{port}."
            ) from error


def probe(
    service: str, settings: Settings, timeout_s: float = 2.0, asker: str = OPERATOR, demo: Demo | None = None
) -> Status | None:
    """Ask a service for its status. None if it does not answer in time."""
    request = Request(version=PROTOCOL_VERSION, consumer=asker, probe=True, demo=demo).SerializeToString()
    deadline = time.monotonic() + timeout_s
    with closing(Peer(asker, service, settings)) as peer:
        while not peer.send(request, now := time.monotonic()):
            if now > deadline:
                return None
            peer.socket.poll(_WAIT_MS, zmq.POLLOUT)
        if not peer.socket.poll(max(0, round((deadline - now) * 1000))):
            return None
        try:
            answer = Delivery.FromString(peer.socket.recv())
        except DecodeError:
            return None
        return answer.status if answer.HasField("status") else None


def _socket(kind: int, max_bytes: int) -> zmq.Socket[bytes]:
    socket: zmq.Socket[bytes] = zmq.Context.instance().socket(kind)
    socket.linger = 0  # by default, closing waits for ever on a peer that is gone
    socket.maxmsgsize = max_bytes
    socket.tcp_keepalive = 1
    return socket


def _is_private(address: str) -> bool:
    scheme, _, place = address.partition("://")
    host = place.rpartition(":")[0].strip("[]")
    try:
        return scheme in ("ipc", "inproc") or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _load_key(path: Path) -> tuple[bytes, bytes | None]:
    from zmq.auth import load_certificate

    try:
        return load_certificate(path)
    except (OSError, ValueError) as error:
        raise MyolineError(f"Cannot read the key {path}. Copy it from the folder that `myoline keys` made.") from error


def _key_pair(folder: Path, name: str) -> tuple[bytes, bytes]:
    public, secret = _load_key(folder / f"{name}.key_secret")
    if secret is None:
        raise MyolineError(f"{folder / name}.key_secret holds no secret key. Make keys with `myoline keys`.")
    return public, secret


@cache
def _admit_only(folder: Path) -> object:
    """Without a running authenticator, a CURVE server admits any key. The cache keeps it alive."""
    from zmq.auth.thread import ThreadAuthenticator

    authenticator = ThreadAuthenticator(zmq.Context.instance())
    authenticator.start()
    authenticator.configure_curve(domain="*", location=str(folder))
    return authenticator
