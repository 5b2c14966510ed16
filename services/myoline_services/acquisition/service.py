"""The acquisition service."""

import math
import time
import zlib
from pathlib import Path

from myoline.errors import MyolineError
from myoline.methods.spans import parse_protection
from myoline.wire.messages_pb2 import Request, Status
from myoline.wire.validation import MAX_CHUNK_BYTES, stream_fault
from myoline_services.acquisition.device import SCHEMES, open_device
from myoline_services.acquisition.feed import Feed
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.runtime.node import Logic, Node
from myoline_services.settings import SIMULATOR, Settings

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
        status.finished = self._feeds is not None and all(
            feed.ended and feed.log.watermark >= feed.log.next_seq for feed in self._feeds
        )

    def drained(self) -> bool:
        """End the live streams, so that the filters' tails come out. A replay is left open, to be resumed."""
        self._give_up_at = self._give_up_at or time.monotonic() + _DRAIN_S
        live = [feed for feed, source in zip(self._feeds or [], self._sources, strict=False) if source.stream.live]
        for feed in live:
            feed.end()
        return time.monotonic() > self._give_up_at or not any(feed.log.unacked for feed in live)

    def close(self) -> None:
        for source in self._sources:
            source.close()


def build(node: Node) -> Logic:
    settings = node.settings
    if settings.shard >= settings.shards:
        raise MyolineError(f"--shard counts from 0, so it must be below --shards ({settings.shards}).")
    sources = [
        source for name in settings.source[settings.shard :: settings.shards] for source in _open(name, settings)
    ]
    if len(sources) > settings.max_streams:
        raise MyolineError(f"There are {len(sources)} streams. Raise --max-streams ({settings.max_streams}), or shard.")
    taken: set[str] = set()
    for source in sources:
        _identify(source, settings, taken)
    return Acquisition(node, sources)


def _open(name: str, settings: Settings) -> list[Source]:
    scheme, colon, target = name.partition(":")
    if (colon and scheme in SCHEMES) or scheme == SIMULATOR:
        parse_protection(settings.protect).check_labels([], name)
    if colon and scheme in SCHEMES:
        return [open_device(scheme, target, settings)]
    if scheme == SIMULATOR:
        from myoline_services.acquisition.simulated import open_simulator

        return [open_simulator(target, settings)]
    if name.lower().endswith(".mcap") and not (settings.stream or settings.channels):
        from myoline_services.acquisition.runs import open_run

        return open_run(Path(name), settings)
    from myoline_services.acquisition.files import open_file

    return [open_file(Path(name), settings)]


def _identify(source: Source, settings: Settings, taken: set[str]) -> None:
    """Give the stream an id of its own and an epoch, and refuse it if the next stage would."""
    stream = source.stream
    name = "".join(letter if letter.isprintable() else "_" for letter in stream.id[:100]) or "stream"
    stream.id = next(new for new in (name, *(f"{name}-{n + 2}" for n in range(len(taken)))) if new not in taken)
    taken.add(stream.id)
    if fault := stream_fault(stream):
        raise MyolineError(f"Cannot stream {stream.id!r}: {fault}. Check --fs and --channels.")
    length = chunk_length(settings, stream.fs)
    if 16 * length * (len(stream.channels) + stream.n_references) > MAX_CHUNK_BYTES:  # later stages add to it
        raise MyolineError(f"Chunks of {stream.id!r} would be too large. Lower --chunk-ms.")
    # A restarted replay must get the epoch it had, and another recording under the same name another one.
    stream.epoch = 0
    stream.epoch = time.time_ns() // 1_000_000 if stream.live else zlib.crc32(stream.SerializeToString(), length)
