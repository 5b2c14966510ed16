"""Choosing where the services on one machine listen."""

import os
import socket
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from myoline.errors import MyolineError
from myoline_services.settings import Settings


@contextmanager
def private_addresses(settings: Settings) -> Iterator[Settings]:
    """Unless the user chose addresses, use Unix sockets in a private folder: no port can clash, no other user join."""
    with tempfile.TemporaryDirectory(prefix="myoline-") as folder:
        chosen = {"address", "bind", "base_port"} & settings.model_fields_set
        yield settings if chosen else settings.model_copy(update={"address": f"ipc://{folder}/{{service}}"})


def usable_port(host: str, *choices: int) -> int:
    """The first of these ports that is free; 0 stands for any."""
    for port in choices:
        try:
            with socket.create_server(
                (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
            ) as server:
                return server.getsockname()[1]
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno and error.errno > 0 else str(error)
    raise MyolineError(f"Cannot listen on port {choices[0]} of {host}: {cause}. Pass another --port.")
