"""`myoline up`, watched from outside: its decisions, memory and processor time."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

from benchmarks.chains import running
from benchmarks.drive import MYOLINE
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.validation import MAX_CREDIT
from myoline_services.runtime.inlet import Inlet
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.sockets import OPERATOR
from myoline_services.settings import Settings


class Watched:
    def __init__(self, process: "subprocess.Popen[bytes]", settings: Settings) -> None:
        self._process, self.launcher, self.settings = process, psutil.Process(process.pid), settings
        self._inlet = Inlet(OPERATOR, "brake-classifier", settings, Tally(quiet=True), patience_ms=50)

    def alive(self) -> bool:
        return self._process.poll() is None

    def decisions(self) -> list[Chunk]:
        """Wait a moment, and return the brake-classifier's new chunks."""
        time.sleep(0.05)
        if self._process.poll():
            raise SystemExit(f"The platform failed. Run it to see why: {self._process.args}")
        now, found = time.monotonic(), []
        while self._inlet.socket.poll(0):
            found += [chunk for chunks in self._inlet.read(now).values() for chunk in chunks]
        self._inlet.request(now, lambda key, received: received, credit=MAX_CREDIT)
        return found

    def services(self) -> dict[str, psutil.Process]:
        """By name. The launcher has other children, which only sleep."""
        found = {}
        for child in self.launcher.children():
            with suppress(psutil.Error):  # it may have just ended
                if "serve" in (command := child.cmdline()):
                    found[command[-1]] = child
        return found

    def memory_mb(self, measure: str = "pss") -> float:
        """Of all processes. `pss` counts a shared library once; `rss` counts it in each process."""
        total = 0
        for process in (self.launcher, *self.launcher.children()) if self.alive() else ():
            with suppress(psutil.Error):
                total += getattr(process.memory_full_info(), measure)
        return total / 1e6

    def cpu_s(self) -> dict[str, float]:
        """Of the launcher and of each service."""
        processes = {"launcher": self.launcher} | self.services()
        return {name: sum(process.cpu_times()[:2]) for name, process in processes.items()}


@contextmanager
def watched_platform(*arguments: object) -> Iterator[Watched]:
    with tempfile.TemporaryDirectory() as folder:
        settings = Settings(address=f"ipc://{folder}/{{service}}")
        command = [*MYOLINE, "up", "--address", settings.address, "--models-dir", f"{folder}/models"]
        with running([*command, *map(str, arguments)]) as launcher:
            yield Watched(launcher, settings)
