"""A thread that keeps the link going, and holds what comes until the application's loop asks for it."""

import threading
import time
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from contextlib import closing

from myoline.errors import MyolineWarning
from myoline.wire.messages_pb2 import Chunk
from myoline_services.observing.link import Link

_KEPT_S = 30.0
_KEPT_BYTES = 128 << 20
_WAIT_S = 0.05


class Inbox:
    """Without it, a slow loop would lose the end of a stream, and its own lag would pass for a difference of clocks."""

    def __init__(self, connect: Callable[[], Link], stream: str | None) -> None:
        self._waiting: deque[tuple[float, int, list[Chunk]]] = deque()  # when they came, their bytes, and the chunks
        self._dropped_ends: list[Chunk] = []
        self._bytes = 0
        self._news = threading.Condition()
        self._is_closed = self._is_done = self._is_cut_short = False
        self._error: Exception | None = None
        threading.Thread(target=self._receive, args=(connect, stream), name="observe", daemon=True).start()

    def close(self) -> None:
        self._is_closed = True

    def batches(self) -> Iterator[list[Chunk]]:
        """All that is waiting, a stream at a time, and no chunks whenever nothing is."""
        is_done = False
        while not is_done:
            with self._news:
                self._news.wait_for(lambda: self._waiting or self._is_done, _WAIT_S)
                by_stream: dict[tuple[str, int], list[Chunk]] = defaultdict(list)
                for chunks in [*([end] for end in self._dropped_ends), *(batch[2] for batch in self._waiting)]:
                    by_stream[chunks[0].stream.id, chunks[0].stream.epoch] += chunks
                self._waiting, self._dropped_ends, self._bytes, is_done = deque(), [], 0, self._is_done
            yield from by_stream.values()
            if not self._waiting:
                yield []
        if self._error:
            raise self._error
        if self._is_cut_short:
            warnings.warn("`myoline up` stopped before its streams had ended.", MyolineWarning, stacklevel=4)

    def _receive(self, connect: Callable[[], Link], stream: str | None) -> None:
        try:
            with closing(connect()) as link:
                for chunks in link.batches(stream):
                    if self._is_closed:
                        break
                    if chunks:
                        self._keep(chunks)
                self._is_cut_short = link.is_cut_short
        except Exception as error:  # it is raised in the application's thread
            self._error = error
        with self._news:
            self._is_done = True
            self._news.notify()

    def _keep(self, chunks: list[Chunk]) -> None:
        now, size = time.monotonic(), sum(chunk.ByteSize() for chunk in chunks)
        with self._news:
            while self._waiting and (self._bytes > _KEPT_BYTES or now - self._waiting[0][0] > _KEPT_S):
                _, its_size, dropped = self._waiting.popleft()
                self._bytes -= its_size
                self._dropped_ends += [chunk for chunk in dropped[-1:] if chunk.kind == Chunk.END]
            self._waiting.append((now, size, chunks))
            self._bytes += size
            self._news.notify()
