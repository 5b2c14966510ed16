"""What live devices share: a thread that talks to the device and reconnects, and the accounting of what was lost."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Table
from myoline.io.gaps import without_filler
from myoline.signals import Signal
from myoline.timeline.counter import Counter
from myoline.timeline.dropouts import DropoutFinder
from myoline.timeline.live import LiveTimeline, Lost
from myoline.wire.samples import LATE
from myoline_services.acquisition.channels import choose_channels
from myoline_services.runtime.logs import log
from myoline_services.settings import Settings

STALL_S = 0.5
"""After silence for this long, or for twice the device's usual delivery, the stream says that it is late."""
LATE_S = 2.0
"""Samples may come this late and still keep their time. The silence before that is a gap."""
RECONNECT_S = 3.0
"""Silence for this long closes the connection and opens another."""
GONE = "the source is gone"
_RETRY_S = 0.5
_REPORT_S = 0.05
_BUFFER_S = 10.0


@dataclass(frozen=True, eq=False)
class Delivery:
    samples: Signal
    """All of the device's channels x at least one sample."""
    stamps: Signal
    """Seconds on the device's clock, one a sample."""
    counts: Signal | None = None
    """The device's counter, one a sample."""
    is_afresh: bool = False
    """Whether it follows a pause that only this computer's clock can measure, as a new connection does."""


class PumpedDevice(ABC):
    """A `Device` whose library may block. A subclass connects once, calls `_start`, and is then left to the thread."""

    name: str
    fs: float
    counter: Counter | None = None
    reconnect_s: float | None = None
    """In place of `RECONNECT_S`."""

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    def _pull(self) -> Delivery | None:
        """Wait briefly for samples. Raise if the device is gone."""

    @abstractmethod
    def _disconnect(self) -> None: ...

    def _start(self, table: Table, settings: Settings) -> None:
        self.chosen = chosen = choose_channels(table, settings, self.name)
        chosen.report(self.name)
        self._arrived: deque[tuple[float, int, Delivery]] = deque()  # when, on which connection, and what
        self._trouble = ""
        self._timeline, self._connection = LiveTimeline(self.fs, self.counter), 0
        self._dropouts = DropoutFinder(self.fs, len(chosen.names))
        self._dropouts.lengths(np.zeros((len(chosen.names), 1)))  # loads its kernel before any sample waits
        self._accounted_until: float | None = None
        self._is_late = False
        self._declared = 0  # samples reported as lost during a silence, which the timeline has yet to confirm
        self._said: set[str] = set()
        self._n_connections = 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._pump, name=self.name, daemon=True)
        self._thread.start()

    def read(self) -> list[Signal | Lost]:
        now = time.monotonic()
        if self._accounted_until is None:  # the stream starts when it is first read
            self._accounted_until = now
            self._arrived.clear()
        items: list[Signal | Lost] = []
        with suppress(IndexError):  # the thread also takes from this end, when the buffer is full
            while True:
                heard_at, connection, delivery = self._arrived.popleft()
                if connection != self._connection:  # its clock and its counter may have started again
                    items += self._settled(math.inf)
                    items += self._lost_until(heard_at - len(delivery.stamps) / self.fs)
                    self._timeline, self._connection, self._declared = (
                        LiveTimeline(self.fs, self.counter),
                        connection,
                        0,
                    )
                self._timeline.add(delivery.samples[self.chosen.rows], delivery.stamps, delivery.counts, heard_at)
                self._accounted_until, self._is_late = heard_at, False
        items += self._settled(now)
        silent_s = now - self._accounted_until
        if not self._is_late and silent_s > max(STALL_S, min(2 * self._timeline.delivery_s, LATE_S)):
            self._is_late = True
            items.append(Lost(0, LATE))
        if self._is_late and silent_s > (0 if self._trouble else LATE_S) + _REPORT_S:
            items += [*self._settled(math.inf), *self._lost_until(now if self._trouble else now - LATE_S)]
        return items

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=2)

    def _lost_until(self, until: float) -> list[Lost]:
        assert self._accounted_until is not None
        count = max(0, int((until - self._accounted_until) * self.fs))
        self._accounted_until += count / self.fs
        self._declared += count
        return [Lost(count, self._trouble or "the source stalled")] if count else []

    def _settled(self, now: float) -> Iterator[Signal | Lost]:
        for item in self._timeline.take(now):
            if isinstance(item, Lost):
                known = min(item.n_samples, self._declared)
                self._declared -= known
                yield from [Lost(item.n_samples - known, item.reason)] * (item.n_samples > known)
                continue
            if self._declared:
                shift_s, self._declared = self._declared / self.fs, 0
                log.warning(
                    "%s: samples came over %g s late, so all later times are %.2f s late.", self.name, LATE_S, shift_s
                )
            if len(filler := self._dropouts.runs(item[: len(self.chosen.names)])):
                self._timeline.notes["filler"] = "It sends runs of zeros or of one held value. They count as lost."
            yield without_filler(item, filler)
        for kind in self._timeline.notes.keys() - self._said:
            self._said.add(kind)
            log.warning("%s: %s", self.name, self._timeline.notes[kind])

    def _pump(self) -> None:
        while not self._closing.is_set():
            try:
                if self._n_connections:
                    self._connect()
                self._relay()
            except Exception as error:  # each library has errors of its own, and all mean the same here
                trouble = str(error) if isinstance(error, MyolineError) else GONE
                if trouble != self._trouble:
                    log.warning("%s: %s.", self.name, trouble)
                self._trouble = trouble
            with suppress(Exception):
                self._disconnect()
            self._n_connections += 1
            self._closing.wait(_RETRY_S)

    def _relay(self) -> None:
        heard_at = time.monotonic()
        while not self._closing.is_set():
            delivery = self._pull()
            now = time.monotonic()
            if delivery is None:
                if now - heard_at > (self.reconnect_s or RECONNECT_S):
                    return
                continue
            if self._trouble:
                log.info("%s is back.", self.name)
            heard_at, self._trouble = now, ""
            self._n_connections += delivery.is_afresh
            self._arrived.append((now, self._n_connections, delivery))
            with suppress(IndexError):  # what is dropped here shows as a jump in the timestamps
                while now - self._arrived[0][0] > _BUFFER_S:
                    self._arrived.popleft()
