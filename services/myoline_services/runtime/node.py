"""The loop that every service runs."""

import math
import time
from functools import partial

import numpy as np
import zmq

from myoline.wire.messages_pb2 import Chunk, Request, Status
from myoline_services.runtime.inlet import Inlet
from myoline_services.runtime.logs import Tally, log
from myoline_services.runtime.outlet import Outlet
from myoline_services.runtime.patience import Patience
from myoline_services.runtime.sequencer import Batches
from myoline_services.runtime.stream_log import Key
from myoline_services.settings import Settings
from myoline_services.topology import BRAKING_PATH, SERVICES, feeds

TICK_S = 0.05
_TIDY_S = 0.25
_SETTLE_MS = 3  # about the time that a chunk takes to pass the later stages
_MAX_UNACKED_BYTES = 128 << 20
_LARGEST_REUSED_BYTES = 30 << 20
_MAX_FOLLOWED = 16  # far fewer than a consumer has credit for
_POLLIN = int(zmq.POLLIN)


class Logic:
    """What a service does. Every method is called from the loop's one thread."""

    def __init__(self, node: "Node") -> None:
        self.node = node

    def receive_all(self, producer: str, batches: Batches) -> None:
        """Take what came at once, of any number of streams."""
        for key, chunks in batches.items():
            self.receive(producer, key, chunks)

    def receive(self, producer: str, key: Key, chunks: list[Chunk]) -> None:
        """Take valid chunks of one stream, in order. Only an observer may find that some were skipped."""

    def acked(self, producer: str, key: Key, received: int) -> int:
        """Return the number of the first chunk that might be needed again after a crash."""
        return received

    def produce(self, now: float) -> float:
        """For a source: publish what is due, and return when to be called again."""
        return math.inf

    def tick(self, now: float) -> None:
        """Called about every `TICK_S`."""

    def forget(self, key: Key) -> None:
        """Drop all state of an evicted stream."""

    def report(self, status: Status, request: Request) -> None:
        """Add to the answer to a probe."""

    def drained(self) -> bool:
        """Called again and again once the service has been told to stop, until it returns True."""
        return True

    def close(self) -> None:
        """Called last."""


class Node:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name, self.settings = name, settings
        self.tally = Tally()
        self.outlet = Outlet(name, settings, self.tally, self._status)
        self.inlets: list[Inlet] = []
        self.stopping = False
        self._logic = Logic(self)
        self._asking = False
        self._credit: int | None = None
        self._patience, self._tidy_at = Patience(), 0.0
        for producer in feeds(name):
            if producer in settings.running():
                self.subscribe(producer)

    def subscribe(self, producer: str) -> None:
        patience_ms = SERVICES[self.name].patience_ms
        self.inlets.append(Inlet(self.name, producer, self.settings, self.tally, patience_ms, self._make_room))

    def run(self, logic: Logic) -> None:
        # glibc hands a large array's pages back to the system, and faults them in again for the next one,
        # unless it has seen a larger block freed.
        np.empty(_LARGEST_REUSED_BYTES, np.uint8)
        self._logic, outlet = logic, self.outlet
        tick_at, produce_at = 0.0, 0.0
        trickling: Inlet | None = None
        while not (self.stopping and logic.drained()):
            now = time.monotonic()
            if now >= produce_at:
                produce_at = logic.produce(now)
                outlet.flush(now)
                if not self.inlets:
                    produce_at = min(produce_at, outlet.held_until())
            if now >= tick_at:
                tick_at = now + TICK_S
                self._tick(now)
            until = min(tick_at, produce_at)
            if trickling:
                trickling = trickling if self._follow(trickling, until) else None
                self._serve(now := time.monotonic())
                if now < tick_at:
                    self._request(now)
                continue
            readers: dict[object, Inlet] = {inlet.socket: inlet for inlet in self.inlets}  # a request may replace one
            watched = [(inlet.socket, _POLLIN) for inlet in self.inlets] + [(outlet.socket, _POLLIN)]
            ready = zmq.zmq_poll(watched, max(0, math.ceil((until - now) * 1000)))
            now, has_news = time.monotonic(), False
            for socket, _ in ready:
                if inlet := readers.get(socket):
                    if self._take(inlet, now) == 1 and len(readers) == 1:
                        trickling = inlet
                    has_news = has_news or inlet.due(now)
                else:
                    self._serve(now)
                    has_news, produce_at = True, 0.0
            if has_news:
                self._request(now)

    def _serve(self, now: float) -> None:
        self.outlet.serve(now)
        self.outlet.flush(now)

    def _take(self, inlet: Inlet, now: float) -> int:
        """Handle a delivery, and return its number of chunks."""
        batches = inlet.read(now)
        began = time.monotonic() if len(inlet.sequencer.streams) > 1 else None
        self._logic.receive_all(inlet.producer, batches)
        self.outlet.flush(now)
        if began and batches:
            self._patience.worked(time.monotonic() - began)
        return sum(map(len, batches.values()))

    def _follow(self, inlet: Inlet, until: float) -> bool:
        """While chunks trickle in one by one, wait on that socket alone: it wakes sooner than a poll does.

        Requests wait meanwhile, for about a tick. Return whether chunks are still trickling in.
        """
        try:
            for _ in range(_MAX_FOLLOWED):
                if (now := time.monotonic()) >= until:
                    break
                if self._take(inlet, now) > 1:
                    return False
        except zmq.Again:
            return False
        zmq.zmq_poll([(inlet.socket, _POLLIN)], _SETTLE_MS)  # our chores would take a core from the chunk just sent
        return True

    def _tick(self, now: float) -> None:
        self._logic.tick(now)
        self.outlet.flush(now)
        # A well-behaved source stops first, at its own window. This bounds memory behind one that does not.
        unacked_bytes = sum(stream_log.unacked_bytes() for stream_log in self.outlet.logs.values())
        self._credit = None if unacked_bytes < _MAX_UNACKED_BYTES else 0
        if self.name in BRAKING_PATH and self.inlets:
            feed = self.inlets[0]
            feed.patience_ms = self._patience.ms(len(feed.sequencer.streams), self.outlet.patience_ms())
        if now >= self._tidy_at:
            self._tidy_at = now + _TIDY_S
            self.outlet.tidy(now)
            for key, heard_at in self._done_streams().items():
                if now - heard_at > self.settings.idle_s:
                    self._evict(key)
        self._request(now)

    def _request(self, now: float) -> None:
        # Readiness travels upstream, so a live source starts only once the whole braking path is there.
        self._asking = self._asking or self.outlet.connected()
        if self._asking:
            for inlet in self.inlets:
                inlet.request(now, partial(self._logic.acked, inlet.producer), self._credit)

    def _done_streams(self) -> dict[Key, float]:
        """When each stream was last heard, for those that no required consumer is waiting for."""
        heard: dict[Key, float] = {}
        for inlet in self.inlets:
            for key, progress in inlet.sequencer.streams.items():
                if key not in self.outlet.logs or not self.outlet.logs[key].unacked:
                    heard[key] = max(heard.get(key, 0.0), progress.heard_at)
        return heard

    def _make_room(self) -> None:
        """Evict the longest silent of the streams that have ended, or whose source has started a new epoch."""
        progress = {key: p for inlet in self.inlets for key, p in inlet.sequencer.streams.items()}
        newest = {key[0]: key for key in progress}
        done = self._done_streams()
        if over := [key for key in done if progress[key].ended or newest[key[0]] != key]:
            self._evict(min(over, key=done.__getitem__))

    def _evict(self, key: Key) -> None:
        for inlet in self.inlets:
            inlet.sequencer.streams.pop(key, None)
        self.outlet.logs.pop(key, None)
        self._logic.forget(key)
        self.tally.counts["evicted"] += 1
        log.info("Evicted stream %r.", key[0])

    def _status(self, request: Request) -> Status:
        streams = {key for inlet in self.inlets for key in inlet.sequencer.streams} | set(self.outlet.logs)
        status = Status(service=self.name, counters=dict(self.tally.counts), streams=len(streams))
        status.unacked = sum(stream_log.unacked for stream_log in self.outlet.logs.values())
        self._logic.report(status, request)
        return status
