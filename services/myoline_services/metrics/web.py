"""The routes: /metrics, the page, and the two under /page/ that only the page uses."""

import ipaddress
import json
import socket
import time
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from bottle import Bottle, HTTPError, request, response, static_file
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.exposition import choose_encoder

from myoline.errors import MyolineError
from myoline_services.metrics.board import Board
from myoline_services.metrics.demo import Controls, NotADemo, Unanswered
from myoline_services.metrics.exposition import BoardCollector
from myoline_services.metrics.view import Wanted, view

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class _App(Bottle):
    def default_error_handler(self, error: HTTPError) -> str:
        response.content_type = "text/plain; charset=utf-8"
        return f"{error.body}\n"


def make_app(board: Board) -> Bottle:
    app, controls, registry = _App(), Controls(board), CollectorRegistry()
    registry.register(BoardCollector(board))
    ProcessCollector(registry=registry)
    own_names = {board.settings.http_host.lower(), socket.gethostname().lower()}

    @app.hook("before_request")
    def _check_host() -> None:
        # A public name that leads here is how another site would read this page (DNS rebinding).
        if request.path != "/metrics" and not _is_local_name(request.get_header("Host", ""), own_names):
            raise HTTPError(403, "The page is not served under this host name. Use localhost or an IP address.")

    @app.hook("after_request")
    def _add_headers() -> None:
        response.headers.update(_HEADERS)

    @app.get("/metrics")
    def _metrics() -> bytes:
        encode, response.content_type = choose_encoder(request.get_header("Accept", ""))
        return encode(registry)

    @app.get("/")
    @app.get("/page/static/<name>")
    def _file(name: str = "index.html") -> Any:
        if name not in {path.name for path in _STATIC.iterdir()}:
            raise HTTPError(404, "There is no such file. The page is at /.")
        return static_file(name, _STATIC, _TYPES[Path(name).suffix], headers=dict(_HEADERS))

    @app.get("/page/view")
    def _view() -> str:
        query = request.query
        wanted = Wanted(query.stream, _number("channel"), query.token, _number("since"), query.details != "0")
        answer = view(board, wanted, time.time())
        is_demo = answer["stream"] and answer["stream"]["id"] in controls.apply_to()
        response.content_type = "application/json"
        return json.dumps(answer | {"demo": controls.recipe.model_dump() if is_demo else None}, separators=(",", ":"))

    @app.post("/page/demo")
    def _demo() -> None:
        if _is_cross_site():
            raise HTTPError(403, "Another site may not change the demo. Use the page's own controls.")
        if request.content_type.partition(";")[0] != "application/json":  # which no form can send
            raise HTTPError(415, "Send the body as application/json.")
        try:
            controls.change(request.body.read())
        except MyolineError as error:
            raise HTTPError({NotADemo: 409, Unanswered: 503}.get(type(error), 400), str(error)) from error
        response.status = 204

    return app


def _number(name: str) -> int:
    text = request.query.get(name, "0")
    if not (text.isascii() and text.isdecimal() and len(text) <= 18):
        raise HTTPError(400, f"{name} must be a whole number, 0 or more.")
    return int(text)


def _is_local_name(host: str, own_names: set[str]) -> bool:
    try:
        name = urlsplit(f"//{host}").hostname or ""
        return name in own_names or "." not in name or name.endswith(".local") or bool(ipaddress.ip_address(name))
    except ValueError:
        return False


def _is_cross_site() -> bool:
    if site := request.get_header("Sec-Fetch-Site"):
        return site != "same-origin"
    origin = request.get_header("Origin")
    return origin is not None and origin.partition("://")[2] != request.get_header("Host")
