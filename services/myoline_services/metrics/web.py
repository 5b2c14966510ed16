"""The routes: /metrics, the page, and the two under /page/ that only the page uses."""

import json
import socket
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

from bottle import Bottle, HTTPError, request, response, static_file
from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.exposition import choose_encoder

from myoline.errors import MyolineError
from myoline_services.metrics.board import Board
from myoline_services.metrics.demo import Controls, NotADemo, Unanswered
from myoline_services.metrics.exposition import BoardCollector
from myoline_services.metrics.server import HEADERS, LocalApp, number
from myoline_services.metrics.view import Wanted, view

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}


def make_app(board: Board) -> Bottle:
    own_names = {board.settings.http_host.lower(), socket.gethostname().lower()}
    app, controls, registry = LocalApp(own_names, "/metrics"), Controls(board), CollectorRegistry()
    registry.register(BoardCollector(board))
    ProcessCollector(registry=registry)

    @app.get("/metrics")
    def _metrics() -> bytes:
        encode, response.content_type = choose_encoder(request.get_header("Accept", ""))
        return encode(registry)

    @app.get("/")
    @app.get("/page/static/<name>")
    def _file(name: str = "index.html") -> Any:
        if name not in {path.name for path in _STATIC.iterdir()}:
            raise HTTPError(404, "There is no such file. The page is at /.")
        return static_file(name, _STATIC, _TYPES[Path(name).suffix], headers=dict(HEADERS))

    @app.get("/page/view")
    def _view() -> str:
        query = request.query
        wanted = Wanted(query.stream, number("channel"), query.token, number("since"), query.details != "0")
        is_stopping = board.visitors.visit(query.visitor[:32], waits=query.wait == "1")
        wanted = replace(wanted, details=wanted.details or is_stopping)
        answer = view(board, wanted, time.time())
        answer["stopping"] = is_stopping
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


def _is_cross_site() -> bool:
    if site := request.get_header("Sec-Fetch-Site"):
        return site != "same-origin"
    origin = request.get_header("Origin")
    return origin is not None and origin.partition("://")[2] != request.get_header("Host")
