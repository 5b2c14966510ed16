"""Opening ZeroMQ sockets: limits, CURVE, and the refusal to listen in public without it."""

import ipaddress
from functools import cache
from pathlib import Path

import zmq
from google.protobuf.message import DecodeError

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Delivery, Demo, Request, Status
from myoline.wire.validation import PROTOCOL_VERSION
from myoline_services.settings import Settings

OPERATOR = "operator"
"""The name under which commands connect. It is no service, so it is always an observer."""

MAX_DELIVERY_BYTES = 64 << 20
MAX_REQUEST_BYTES = 1 << 20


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


def connect(consumer: str, producer: str, settings: Settings, queue: bool = False) -> zmq.Socket[bytes]:
    """Unless `queue`, sending fails while the producer is away, so that no stale request waits for it."""
    socket = _socket(zmq.DEALER, MAX_DELIVERY_BYTES)
    socket.immediate = not queue
    socket.reconnect_ivl = 50
    if settings.keys:
        socket.curve_publickey, socket.curve_secretkey = _key_pair(settings.keys, consumer)
        socket.curve_serverkey = _load_key(settings.keys / f"{producer}.key")[0]
    address = settings.address_of(producer)
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        socket.close()
        raise MyolineError(f"{address} is not an address. Write --address like tcp://{{service}}:{{port}}.") from error
    return socket


def probe(
    service: str, settings: Settings, timeout_s: float = 2.0, asker: str = OPERATOR, demo: Demo | None = None
) -> Status | None:
    """Ask a service for its status. None if it does not answer in time."""
    with connect(asker, service, settings, queue=True) as socket:
        socket.send(Request(version=PROTOCOL_VERSION, consumer=asker, probe=True, demo=demo).SerializeToString())
        if not socket.poll(round(timeout_s * 1000)):
            return None
        try:
            answer = Delivery.FromString(socket.recv())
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
