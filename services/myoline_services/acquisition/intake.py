"""Sources that can be left waiting, and so lose nothing: a program's blocks, and standard input."""

import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

import numpy as np

from myoline.errors import MyolineError
from myoline.signals import Signal
from myoline.timeline.gap import runs
from myoline.timeline.live import Lost
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import LATE
from myoline_services.acquisition.device import chunked
from myoline_services.acquisition.pace import Pace
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.runtime.logs import log
from myoline_services.settings import Settings

_STALL_S = 0.5
_CATCH_UP = 4.0  # times real time. The recorder holds no live stream up, so it would skip a faster one
_CLOSE_S = 2.0
_LARGEST = float(np.finfo(np.float32).max)

T = TypeVar("T")


class Intake(Generic[T]):
    """A thread that draws on an iterator which may block. It pauses while what is waiting adds up to `room`."""

    def __init__(self, items: Iterator[T], size_of: Callable[[T], int], room: int) -> None:
        self._items, self._size_of, self._room = items, size_of, room
        self._waiting: deque[tuple[float, T]] = deque()
        self._changed, self._closing = threading.Condition(), False
        self._thread = threading.Thread(target=self._draw, name="intake", daemon=True)
        self.size = 0
        self.is_over = False
        """Whether the iterator has ended. Some of its items may still be waiting."""
        self.failure: MyolineError | None = None

    def start(self) -> None:
        if self._thread.ident is None:
            self._thread.start()

    def take(self) -> tuple[float, T] | None:
        """The next item, after the time at which it came. Never blocks."""
        with self._changed:
            if not self._waiting:
                return None
            self.size -= self._size_of(self._waiting[0][1])
            self._changed.notify()
            return self._waiting.popleft()

    def waiting(self) -> list[tuple[float, T]]:
        with self._changed:
            return list(self._waiting)

    def close(self, wait_s: float = _CLOSE_S) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify()
        if self._thread.is_alive():
            self._thread.join(wait_s)

    def _draw(self) -> None:
        try:
            for item in self._items:
                with self._changed:
                    self._waiting.append((time.monotonic(), item))
                    self.size += self._size_of(item)
                    self._changed.wait_for(lambda: self._closing or self.size < self._room)
                if self._closing:
                    break
            getattr(self._items, "close", lambda: None)()
        except MyolineError as error:
            self.failure = error
        finally:
            self.is_over = True


class Drawn(Generic[T]):
    """Plays an intake. `convert` gives an item's chosen rows, and at the end is called with None for what it holds."""

    def __init__(
        self, intake: Intake[T], convert: Callable[[T | None], Iterable[Signal | Lost]], stream: Stream
    ) -> None:
        self._intake, self._convert, self._stream = intake, convert, stream
        self._heard_at = 0.0
        self._pace, self._said = Pace(stream.fs), set[str]()
        self.rate_advice = ""
        """The cure, in a warning that the samples come at another rate. With none, the pace is not watched."""

    def source(self, settings: Settings, close: Callable[[], None]) -> Source:
        return Source(
            self._stream,
            lambda _: self._play(settings),
            paced=not self._stream.live,
            close=close,
            repeatable=False,
            waits=True,
            age_s=lambda: time.monotonic() - self._heard_at,
        )

    def _play(self, settings: Settings) -> Iterator[tuple[int, Chunk] | None]:
        self._intake.start()
        free_at = 0.0
        for numbered in chunked(self._items(chunk_length(settings, self._stream.fs)), self._stream, settings):
            if numbered and self._stream.live and numbered[1].kind == Chunk.DATA:
                while (now := time.monotonic()) < free_at:
                    yield None
                free_at = max(free_at, now - _STALL_S / _CATCH_UP) + numbered[1].n_samples / self._stream.fs / _CATCH_UP
            yield numbered
        if self._intake.failure:
            raise self._intake.failure

    def _items(self, length: int) -> Iterator[Signal | Lost | None]:
        is_awaited = False
        while True:
            is_over, taken = self._intake.is_over, self._intake.take()
            if taken is None and not is_over:
                if is_awaited and time.monotonic() - self._heard_at > _STALL_S:
                    is_awaited = False
                    yield Lost(0, LATE)
                yield None
                continue
            self._heard_at, item = taken or (self._heard_at, None)
            count = 0
            for part in self._convert(item):
                count += part.n_samples if isinstance(part, Lost) else part.shape[1]
                yield from [part] if isinstance(part, Lost) else _with_gaps(part, length)
            if taken is None:
                return
            if not count:
                yield None  # input with no samples in it may have no end, and the service has other work
            elif self._stream.live:
                is_awaited = count < _STALL_S * self._stream.fs / 2  # long blocks are expected to be far apart
                self._watch(count)

    def _watch(self, count: int) -> None:
        pace, notes = self._pace, {}
        pace.add(count, self._heard_at)
        if pace.rate:
            notes["rate"] = (
                f"The rate is stated as {self._stream.fs:g} Hz, but about {pace.rate:g} samples come each second. "
                + self.rate_advice.format(rate=pace.rate)
            )
        if pace.pause_s:
            notes["pause"] = (
                f"The samples paused for {pace.pause_s:.1f} s and did not catch up. If some were lost, all later times "
                "are that much early. Send NaN in the place of lost samples."
            )
        for kind in notes.keys() - self._said if self.rate_advice else ():
            self._said.add(kind)
            log.warning("%s: %s", self._stream.id, notes[kind])


def in_range(values: Signal) -> Signal:
    """What the wire cannot carry is missing."""
    return np.where(abs(values) <= _LARGEST, values, np.nan)


def _with_gaps(samples: Signal, length: int) -> Iterator[Signal | Lost]:
    """As of a file, a loss that is shorter than a chunk travels as NaN."""
    begin = 0
    for start, stop in runs(np.isnan(samples).all(axis=0)):
        if stop - start >= length:
            yield from (samples[:, begin:start], Lost(stop - start, "no value"))
            begin = stop
    yield samples[:, begin:]
