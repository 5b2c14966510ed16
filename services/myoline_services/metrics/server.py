"""The web server of the live page and of `myoline view`. Its threads keep visitors off a service's loop."""

import ipaddress
import logging
import socket
import threading
from collections.abc import Collection
from typing import Any
from urllib.parse import urlsplit

from bottle import Bottle, HTTPError, request, response
from waitress import create_server

from myoline.errors import MyolineError
from myoline_services.metrics.visitors import MAX_WAITING

HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}
_MAX_BODY_BYTES = 4096


class LocalApp(Bottle):
    """Answers under `own_names` and local ones only, except at `open_path`. Its errors are plain text."""

    def __init__(self, own_names: Collection[str] = (), open_path: str | None = None) -> None:
        super().__init__()

        @self.hook("before_request")
        def _check_host() -> None:
            # A public name that leads here is how another site would read this page (DNS rebinding).
            if request.path != open_path and not _is_local_name(request.get_header("Host", ""), own_names):
                raise HTTPError(403, "The page is not served under this host name. Use localhost or an IP address.")

        @self.hook("after_request")
        def _add_headers() -> None:
            for name, value in HEADERS.items():
                response.headers.setdefault(name, value)

    def default_error_handler(self, error: HTTPError) -> str:
        response.content_type = "text/plain; charset=utf-8"
        return f"{error.body}\n"


def serve_in_background(app: Any, host: str, port: int) -> int:
    """Serve until the process ends. Return the port."""
    return serve(app, listen(host, port))


def listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0] if error.errno and error.errno > 0 else "no such address"
        raise MyolineError(f"Cannot listen on port {port} of {host}: {cause}. Pass another --port.") from error


def serve(app: Any, listener: socket.socket) -> int:
    """The same, on a socket from `listen`."""
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)  # it warns whenever a request waits for a thread
    server = create_server(
        app,
        sockets=[listener],
        ident="myoline",
        threads=4 + MAX_WAITING,
        max_request_body_size=_MAX_BODY_BYTES,
        max_request_header_size=16 << 10,
        channel_timeout=30,
        cleanup_interval=5,
        asyncore_use_poll=True,
    )
    threading.Thread(target=server.run, name="http", daemon=True).start()
    return listener.getsockname()[1]


def number(name: str) -> int:
    """From the query of the present request."""
    text = request.query.get(name, "0")
    if not (text.isascii() and text.isdecimal() and len(text) <= 18):
        raise HTTPError(400, f"{name} must be a whole number, 0 or more.")
    return int(text)


def _is_local_name(host: str, own_names: Collection[str]) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name in own_names or "." not in name or name.endswith(".local") or bool(ipaddress.ip_address(name))
    except ValueError:
        return False
