"""What live devices share: a thread that talks to the device and reconnects, and the accounting of what was lost."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Column, Table
from myoline.io.roles import assign_roles
from myoline.io.selection import columns_named, emg_columns
from myoline.signals import Signal
from myoline_services.acquisition.device import Lost
from myoline_services.runtime.logs import log

STALL_S = 0.5
"""Silence for this long, or for twice the device's usual delivery, is a gap."""
JUMP_S = 0.25
"""So is a step in the timestamps of this much. Bluetooth and a busy computer jitter by less."""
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
    skipped: Signal | None = None
    """How many samples the device's counter shows as lost before each."""


class PumpedDevice(ABC):
    """A `Device` whose library may block. A subclass connects once, calls `_start`, and is then left to the thread."""

    name: str
    fs: float

    @abstractmethod
    def _connect(self) -> None: ...

    @abstractmethod
    def _pull(self) -> Delivery | None:
        """Wait briefly for samples. Raise if the device is gone."""

    @abstractmethod
    def _disconnect(self) -> None: ...

    def _start(self, columns: list[Column], wanted: Sequence[str]) -> None:
        """Take the channels that are wanted or, as of a file, those that are EMG."""
        table = Table(columns, lambda: iter(()))
        assign_roles([table])
        self._rows = columns_named(wanted, [table], self.name)[1] if wanted else emg_columns(table)
        if not self._rows:
            raise MyolineError(f"{self.name} has no channel that looks like EMG. Name the channels with --channels.")
        self.channels = [columns[row].name for row in self._rows]
        self.units = [columns[row].unit for row in self._rows]
        self._arrived: deque[tuple[float, int, Delivery]] = deque()  # when, on which connection, and what
        self._trouble = ""
        self._stall_s = STALL_S
        self._accounted_until: float | None = None
        self._declared = 0  # samples reported as lost since the last that came
        self._last: tuple[int, float] | None = None  # connection and timestamp of the last sample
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
                self._accounted_until, connection, delivery = self._arrived.popleft()
                items += self._account(connection, delivery)
        silent_s = now - self._accounted_until
        if silent_s > (_REPORT_S if self._declared else self._stall_s) and (count := int(silent_s * self.fs)):
            self._accounted_until += count / self.fs
            self._declared += count
            items.append(Lost(count, self._trouble or "the source stalled"))
        return items

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=2)

    def _account(self, connection: int, delivery: Delivery) -> Iterator[Signal | Lost]:
        stamps = delivery.stamps
        before = self._last[1] if self._last and self._last[0] == connection else stamps[0]
        jumps = np.nan_to_num(np.diff(stamps, prepend=before), posinf=0).clip(0, 86400) * self.fs - 1
        skipped = np.zeros(len(stamps)) if delivery.skipped is None else delivery.skipped.copy()
        if self._declared:
            jumps[0], skipped[0] = jumps[0] - self._declared, 0
        lost = np.where(jumps > JUMP_S * self.fs, jumps, skipped).round().astype(int)
        self._last, self._declared = (connection, float(stamps[-1])), 0
        self._stall_s = max(STALL_S, min(2 * len(stamps) / self.fs, RECONNECT_S), 0.9 * self._stall_s)
        start = 0
        for stop in [*np.flatnonzero(lost).tolist(), len(stamps)]:
            if stop > start:
                yield delivery.samples[self._rows, start:stop]
            if stop < len(stamps):
                yield Lost(int(lost[stop]), "the source skipped samples")
            start = stop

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
