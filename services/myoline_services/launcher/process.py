"""One service's process, and the rule for restarting it."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO

from myoline.compiled import notices
from myoline.errors import MyolineError
from myoline.system import ProcessTree
from myoline_services.runtime.logs import READY

MAX_CRASHES = 5
"""In a row, each within `STEADY_S` of its start."""
STEADY_S = 30.0
_FIRST_BACKOFF_S = 0.1
_ERROR_PREFIX = "Error: "

Show = Callable[[str], None]


def serve_command(service: str) -> list[str]:
    # -P: a folder named like one of our imports, in the user's working directory, must not shadow it.
    return [sys.executable, "-P", "-m", "myoline_services", "serve", service]


class ServiceProcess:
    """`show` is given each warning that the service logs, and anything else that it prints."""

    def __init__(
        self, name: str, command: Sequence[str], environment: Mapping[str, str], show: Show, reads_input: bool = False
    ) -> None:
        self.name, self._command, self._show, self._reads_input = name, command, show, reads_input
        self._environment = {**environment, "PYTHONIOENCODING": "utf-8:backslashreplace"}
        self.error = ""
        """The message that it last exited with."""
        self.was_ready = False
        self.compile_notice = ""
        """What it said on finding that it must compile the filters, if it did."""
        self.crashes = 0
        self.restart_at: float | None = None
        self.start()

    def start(self) -> None:
        try:
            self._tree = ProcessTree(
                self._command,
                self._environment,
                stdin=None if self._reads_input else subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            )
        except OSError as error:
            raise MyolineError(
                f"Cannot start {self._command[0]!r} as the {self.name}: {error.strerror}. Check the command."
            ) from error
        self.process = self._tree.process
        self._started_at, self.restart_at, self.error = time.monotonic(), None, ""
        self._reader = threading.Thread(target=self._relay, args=(self.process.stdout,), daemon=True)
        self._reader.start()

    def died(self) -> str | None:
        """If it has exited since the last call, say how, and set the time of its restart."""
        code = self.process.poll()
        if code is None or self.restart_at is not None:
            return None
        self.kill()  # whatever it left behind
        self._reader.join(1)
        now = time.monotonic()
        self.crashes = self.crashes + 1 if now - self._started_at < STEADY_S else 1
        self.restart_at = now + _FIRST_BACKOFF_S * 2 ** (self.crashes - 1)
        return self.error or (f"It was killed by signal {-code}." if code < 0 else f"It exited with code {code}.")

    def kill(self) -> None:
        self._tree.kill()

    def ask_to_stop(self) -> None:
        if self.process.poll() is None:
            self._tree.ask_to_stop()

    def wait(self, timeout_s: float) -> int:
        """Wait for it to exit, kill it if it does not, and return its exit code."""
        deadline = time.monotonic() + timeout_s
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(0.0, timeout_s))
        # A wrapper script ends at once. Its output stays open while the service behind it finishes its files.
        self._reader.join(max(0.0, deadline - time.monotonic()))
        self.kill()
        self._reader.join(1)
        return self.process.wait()

    def _relay(self, lines: IO[str]) -> None:
        with lines:
            for line in lines:
                if line.startswith(_ERROR_PREFIX) and not self.error:
                    self.error = line.removeprefix(_ERROR_PREFIX).strip()
                    continue
                level, message = _parsed(line)
                if message in (notices.COMPILING, notices.NOT_KEPT):
                    self.compile_notice = message
                elif level == "info":
                    self.was_ready = self.was_ready or message.startswith(READY)
                elif message:
                    self._show(f"{self.name}: {message}")


def _parsed(line: str) -> tuple[str, str]:
    """The level, if it has one, and the message."""
    try:
        entry = json.loads(line)
        return str(entry["level"]), str(entry["message"])
    except (ValueError, KeyError, TypeError):
        return "", line.rstrip()
