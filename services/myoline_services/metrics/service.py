"""The metrics service."""

import time

from myoline.wire.messages_pb2 import Chunk
from myoline_services.metrics.board import Board
from myoline_services.metrics.server import serve_in_background
from myoline_services.metrics.web import make_app
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.prober import Prober
from myoline_services.runtime.stream_log import Key

_PROBE_S = 0.25


class Metrics(Logic):
    def __init__(self, node: Node, board: Board) -> None:
        super().__init__(node)
        self._board, self._running = board, node.settings.running()
        self._prober = Prober(node.name, self._running, node.settings)
        self._probe_at = 0.0

    def receive(self, producer: str, key: Key, chunks: list[Chunk]) -> None:
        self._board.add(producer, key, chunks, time.time())

    def tick(self, now: float) -> None:
        if now >= self._probe_at:
            self._probe_at, prober = now + _PROBE_S, self._prober
            prober.poll(now)
            self._board.set_services(
                {name: prober.statuses[name] if prober.is_up(name, now) else None for name in self._running}
            )

    def forget(self, key: Key) -> None:
        self._board.forget(key)

    def drained(self) -> bool:
        return self._board.visitors.are_told()


def build(node: Node) -> Logic:
    board = Board(node.settings)
    serve_in_background(make_app(board), node.settings.http_host, node.settings.port)
    return Metrics(node, board)
