"""The routes of `myoline view`."""

from bottle import Bottle, HTTPError, request, response

from myoline.errors import MyolineError
from myoline.viewer.opened import Opened
from myoline.viewer.page import page, points
from myoline_services.metrics.server import LocalApp, number


def make_app(opened: Opened) -> Bottle:
    app = LocalApp()

    def stream() -> int:
        if (wanted := number("stream") if "stream" in request.query else opened.first) >= len(opened.names):
            raise HTTPError(404, "There is no such stream. The page is at /.")
        return wanted

    @app.get("/")
    def _page() -> bytes:
        response.set_header("Content-Security-Policy", "frame-ancestors 'none'")  # the page states the rest
        try:
            return page(opened, stream()).encode(errors="replace")
        except MyolineError as error:
            raise HTTPError(422, f"This stream cannot be shown. {error}") from error

    @app.get("/points/<key>")
    def _points(key: str) -> bytes:
        if key != opened.key:
            raise HTTPError(409, "This page is of an earlier myoline view. Reload it.")
        rows = [int(text) if text.isdecimal() and len(text) < 9 else -1 for text in request.query.rows.split(",")]
        response.content_type = "application/octet-stream"
        try:
            return points(opened.review(stream()), rows, number("level"), number("first"), number("count"))
        except MyolineError as error:
            raise HTTPError(400, str(error)) from error

    return app
