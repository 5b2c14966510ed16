"""The acquisition service."""

import math
import time
import zlib
from collections.abc import Iterable
from contextlib import ExitStack

from myoline.errors import MyolineError
from myoline.methods.spans import parse_protection
from myoline.wire.messages_pb2 import Request, Status
from myoline_services.acquisition.checks import check_settings, check_stream, check_stream_count, printable
from myoline_services.acquisition.feed import Feed
from myoline_services.acquisition.kinds import is_whole_run, kind_of, own_sources, path_of
from myoline_services.acquisition.loop import looped
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.runtime.logs import log
from myoline_services.runtime.node import Logic, Node
from myoline_services.settings import Settings

_DRAIN_S = 2.0


class Acquisition(Logic):
    def __init__(self, node: Node, sources: list[Source]) -> None:
        super().__init__(node)
        self._sources = sources
        self._feeds: list[Feed] | None = None
        self._give_up_at: float | None = None

    def produce(self, now: float) -> float:
        if self._feeds is None:
            if not self.node.outlet.connected():  # only the consumer knows where a restarted replay had got to
                return math.inf
            self._feeds = [Feed(source, self.node) for source in self._sources]
        return min((feed.produce(now) for feed in self._feeds), default=math.inf)

    def report(self, status: Status, request: Request) -> None:
        status.problem = str(self._failure() or "")
        status.finished = self._feeds is not None and all(
            feed.ended and feed.log.watermark >= feed.log.next_seq for feed in self._feeds
        )

    def drained(self) -> bool:
        """End the streams, so that the filters' tails come out. One that can be resumed is left open."""
        self._give_up_at = self._give_up_at or time.monotonic() + _DRAIN_S
        ending = [feed for feed, source in zip(self._feeds or [], self._sources, strict=False) if not source.resumes]
        for feed in ending:
            feed.end()
        return time.monotonic() > self._give_up_at or not any(feed.log.unacked for feed in ending)

    def close(self) -> None:
        for source in self._sources:
            source.close()
        if failure := self._failure():  # only now, since a service that exits by itself is started again
            raise failure

    def _failure(self) -> MyolineError | None:
        return next((feed.failure for feed in self._feeds or [] if feed.failure), None)


def build(node: Node) -> Logic:
    check_settings(node.settings)
    if node.settings.loop and parse_protection(node.settings.protect).spans:
        log.warning(
            "With --loop the time goes on, so --protect START:STOP covers one pass. LABEL:START:STOP covers all."
        )
    return acquire(node, (source for name in own_sources(node.settings) for source in _open(name, node.settings)))


def acquire(node: Node, opening: Iterable[Source]) -> Acquisition:
    """Open the sources. If one is refused, those that are open already are closed again."""
    settings, sources = node.settings, []
    taken: set[str] = set()
    with ExitStack() as opened:
        for source in opening:
            opened.callback(source.close)
            sources.append(source)
        check_stream_count(len(sources), settings)
        for source in sources:
            _identify(source, settings, taken)
        opened.pop_all()
    return Acquisition(node, sources)


def _open(name: str, settings: Settings) -> list[Source]:
    if kind := kind_of(name):
        return [kind.module.open_source(kind.target, settings)]
    path = path_of(name)
    if is_whole_run(path, settings):
        from myoline_services.acquisition.runs import open_run

        sources = open_run(path, settings)
    else:
        from myoline_services.acquisition.files import open_file

        sources = [open_file(path, settings)]
    return [looped(source) for source in sources] if settings.loop else sources


def _identify(source: Source, settings: Settings, taken: set[str]) -> None:
    """Give the stream an id of its own and an epoch, and refuse it if the next stage would."""
    stream = source.stream
    name = printable(stream.id)
    stream.id = next(new for new in (name, *(f"{name}-{n + 2}" for n in range(len(taken)))) if new not in taken)
    taken.add(stream.id)
    check_stream(stream, settings)
    # A restarted replay must get the epoch it had, and another recording under the same name another one.
    stream.epoch = 0
    checksum = zlib.crc32(stream.SerializeToString(), chunk_length(settings, stream.fs))
    stream.epoch = checksum if source.resumes else time.time_ns() // 1_000_000
