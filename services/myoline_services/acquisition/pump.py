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
from myoline.io.contents import Column, Table, listed
from myoline.io.gaps import without_filler
from myoline.io.roles import assign_roles
from myoline.io.selection import columns_named, emg_columns
from myoline.signals import Signal
from myoline.timeline.counter import Counter
from myoline.timeline.dropouts import DropoutFinder
from myoline.timeline.live import LiveTimeline, Lost
from myoline.wire.samples import LATE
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


class PumpedDevice(ABC):
    """A `Device` whose library may block. A subclass connects once, calls `_start`, and is then left to the thread."""

    name: str
    fs: float
    counter: Counter | None = None

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    def _pull(self) -> Delivery | None:
        """Wait briefly for samples. Raise if the device is gone."""

    @abstractmethod
    def _disconnect(self) -> None: ...

    def _start(self, columns: list[Column], settings: Settings) -> None:
        """Take the channels that are named or, as of a file, those that are EMG."""
        table = Table(columns, lambda: iter(()))
        assign_roles([table])
        references, pedal = (
            columns_named(names, [table], self.name)[1] if names else []
            for names in (settings.reference, [settings.pedal] if settings.pedal else [])
        )
        rows = [row for row in emg_columns(table) if row not in references + pedal]
        rows = columns_named(settings.channels, [table], self.name)[1] if settings.channels else rows
        if not rows:
            raise MyolineError(
                f"{self.name} has no channel that looks like EMG. "
                f"Name the channels with --channels; it has: {listed([column.name for column in columns], 30)}."
            )
        if pedal:
            log.warning("%s: the pedal of a live source is left out, but not scored.", self.name)
        self.channels, self.units = [columns[row].name for row in rows], [columns[row].unit for row in rows]
        self._rows, self.n_references = rows + references, len(references)
        self._arrived: deque[tuple[float, int, Delivery]] = deque()  # when, on which connection, and what
        self._trouble = ""
        self._timeline, self._connection = LiveTimeline(self.fs, self.counter), 0
        self._dropouts = DropoutFinder(self.fs, len(rows))
        self._dropouts.lengths(np.zeros((len(rows), 1)))  # loads its kernel before any sample waits
        self._accounted_until: float | None = None
        self._is_late = False
        self._declared = 0  # samples reported as lost during a silence, which the timeline has yet to confirm
        self._said: set[str] = set()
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
                self._timeline.add(delivery.samples[self._rows], delivery.stamps, delivery.counts, heard_at)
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
            if len(filler := self._dropouts.runs(item[: len(self.channels)])):
                self._timeline.notes["filler"] = "It sends runs of zeros or of one held value. They count as lost."
            yield without_filler(item, filler)
        for kind in self._timeline.notes.keys() - self._said:
            self._said.add(kind)
            log.warning("%s: %s", self.name, self._timeline.notes[kind])

    def _pump(self) -> None:
        connection = 0
        while not self._closing.is_set():
            try:
                if connection:
                    self._connect()
                self._relay(connection)
            except Exception as error:  # each library has errors of its own, and all mean the same here
                trouble = str(error) if isinstance(error, MyolineError) else GONE
                if trouble != self._trouble:
                    log.warning("%s: %s.", self.name, trouble)
                self._trouble = trouble
            with suppress(Exception):
                self._disconnect()
            connection += 1
            self._closing.wait(_RETRY_S)

    def _relay(self, connection: int) -> None:
        heard_at = time.monotonic()
        while not self._closing.is_set():
            delivery = self._pull()
            now = time.monotonic()
            if delivery is None:
                if now - heard_at > RECONNECT_S:
                    return
                continue
            if self._trouble:
                log.info("%s is back.", self.name)
            heard_at, self._trouble = now, ""
            self._arrived.append((now, connection, delivery))
            with suppress(IndexError):  # what is dropped here shows as a jump in the timestamps
                while now - self._arrived[0][0] > _BUFFER_S:
                    self._arrived.popleft()
