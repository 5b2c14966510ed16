"""Serving the routes from threads of their own, so that no visitor holds up the service's loop."""

import logging
import os
import socket
import threading
from typing import Any

from waitress import create_server

from myoline.errors import MyolineError

_MAX_BODY_BYTES = 4096


def serve_in_background(app: Any, host: str, port: int) -> int:
    """Serve until the process ends. Return the port."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise MyolineError(f"Cannot listen on port {port} of {host}: {cause}. Pass another --port.") from error
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request waits for a thread
    server = create_server(
        app,
        sockets=[listener],
        ident="myoline",
        max_request_body_size=_MAX_BODY_BYTES,
        max_request_header_size=16 << 10,
        channel_timeout=30,
        cleanup_interval=5,
        asyncore_use_poll=True,
    )
    threading.Thread(target=server.run, name="http", daemon=True).start()
    return listener.getsockname()[1]
