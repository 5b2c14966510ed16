"""`myoline up`, watched from outside: its decisions, memory and processor time."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from benchmarks.chains import running
from benchmarks.drive import MYOLINE
from myoline.wire.messages_pb2 import Chunk
from myoline_services.runtime.inlet import Inlet
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.sockets import OPERATOR
from myoline_services.settings import Settings


class Watched:
    def __init__(self, launcher: psutil.Process, settings: Settings) -> None:
        self.launcher, self.settings = launcher, settings
        self._inlet = Inlet(OPERATOR, "brake-classifier", settings, Tally(quiet=True), patience_ms=50)

    def alive(self) -> bool:
        return self.launcher.is_running() and self.launcher.status() != psutil.STATUS_ZOMBIE

    def decisions(self) -> list[Chunk]:
        """Wait a moment, and return the brake-classifier's new chunks."""
        time.sleep(0.05)
        now, found = time.monotonic(), []
        while self._inlet.socket.poll(0):
            found += [chunk for chunks in self._inlet.read(now).values() for chunk in chunks]
        self._inlet.request(now, lambda key, received: received, credit=4096)
        return found

    def memory_mb(self, measure: str = "pss") -> float:
        """Of all processes. `pss` counts a shared library once; `rss` counts it in each process."""
        total = 0
        for process in (self.launcher, *self.launcher.children()):
            with suppress(psutil.Error):
                total += getattr(process.memory_full_info(), measure)
        return total / 1e6

    def cpu_s(self) -> float:
        return sum(sum(process.cpu_times()[:2]) for process in (self.launcher, *self.launcher.children()))


@contextmanager
def watched_platform(*arguments: object) -> Iterator[Watched]:
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(address=f"ipc://{folder}/{{service}}")
        command = [*MYOLINE, "up", "--address", settings.address, "--models-dir", folder, *map(str, arguments)]
        with running(command) as launcher:
            yield Watched(psutil.Process(launcher.pid), settings)
