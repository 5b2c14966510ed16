"""Choosing where the services on one machine listen."""

import random
import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from myoline import system
from myoline.errors import MyolineError
from myoline_services.settings import Settings
from myoline_services.topology import SERVICES

_LOOPBACK = "127.0.0.1"
_BLOCK = 16
_BASE_PORTS = range(20_000, 32_000, _BLOCK)  # below those that systems give to outgoing connections
_TRIES = 50


@contextmanager
def private_addresses(settings: Settings) -> Iterator[Settings]:
    """Unless the user chose addresses, use some that no other platform has."""
    if {"address", "bind", "base_port"} & settings.model_fields_set:
        yield settings
        return
    with (
        tempfile.TemporaryDirectory(prefix="myoline-", ignore_cleanup_errors=True) as folder,
        own_addresses(Path(folder)) as chosen,
    ):
        yield settings.model_copy(update=chosen)


@contextmanager
def own_addresses(folder: Path) -> Iterator[dict[str, str | int]]:
    """Settings for Unix sockets in `folder`, which no other user can join, or else for a free block of loopback ports.

    The block's last port is held meanwhile. That keeps other platforms out while a service starts or restarts.
    """
    if system.fits_unix_socket(folder / max(SERVICES, key=len)):
        yield {"address": f"ipc://{folder}/{{service}}"}
        return
    for base in random.SystemRandom().sample(_BASE_PORTS, _TRIES):
        try:
            claim = socket.create_server((_LOOPBACK, base + _BLOCK - 1))
        except OSError:
            continue
        with claim:
            if all(is_free(base + service.port_offset) for service in SERVICES.values()):
                yield {"address": f"tcp://{_LOOPBACK}:{{port}}", "base_port": base}
                return
    raise MyolineError(f"Cannot find {len(SERVICES)} free ports in a row. Pass the first of some with --base-port.")


@contextmanager
def page_port(settings: Settings) -> Iterator[int]:
    """The port that the user chose, or the usual one, or else any.

    The page starts to listen only seconds later, so a lock keeps a second launcher from choosing the usual port too.
    """
    with ExitStack() as stack:
        choices = [settings.port]
        if "port" not in settings.model_fields_set:
            choices.append(0)
            try:
                stack.enter_context(FileLock(system.user_folder() / "page.lock", timeout=0))
            except Timeout:
                choices = [0]
            except OSError:
                pass
        yield usable_port(settings.http_host, *choices)


def usable_port(host: str, *choices: int) -> int:
    """The first of these ports that is free; 0 stands for any."""
    for port in choices:
        try:
            with socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ) as server:
                return server.getsockname()[1]
        except OSError as error:
            cause = (error.strerror or str(error)).partition(" (while ")[0].rstrip(".")
    raise MyolineError(f"Cannot listen on port {choices[0]} of {host}: {cause}. Pass another --port.")


def is_free(port: int) -> bool:
    """Whether nothing listens on that loopback port."""
    try:
        return bool(usable_port(_LOOPBACK, port))
    except MyolineError:
        return False
