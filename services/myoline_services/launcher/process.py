"""One service's process, and the rule for restarting it."""

import ctypes
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import IO

from myoline.errors import MyolineError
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

    def __init__(self, name: str, command: Sequence[str], environment: Mapping[str, str], show: Show) -> None:
        self.name, self._command, self._environment, self._show = name, command, environment, show
        self.error = ""
        """The message that it last exited with."""
        self.was_ready = False
        self.crashes = 0
        self.restart_at: float | None = None
        self.start()

    def start(self) -> None:
        try:
            self.process = subprocess.Popen(
                self._command,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                text=True,
                errors="replace",
                process_group=0,  # Ctrl-C reaches only the launcher, which stops the services in order
                preexec_fn=_die_with_parent if sys.platform == "linux" else None,
            )
        except OSError as error:
            raise MyolineError(
                f"Cannot start {self._command[0]!r} as the {self.name}: {error.strerror}. Check the command."
            ) from error
        self._started_at, self.restart_at, self.error = time.monotonic(), None, ""
        self._reader = threading.Thread(target=self._relay, args=(self.process.stdout,), daemon=True)
        self._reader.start()

    def died(self) -> str | None:
        """If it has exited since the last call, say how, and set the time of its restart."""
        code = self.process.poll()
        if code is None or self.restart_at is not None:
            return None
        self.send(signal.SIGKILL)  # whatever it left behind
        self._reader.join(1)
        now = time.monotonic()
        self.crashes = self.crashes + 1 if now - self._started_at < STEADY_S else 1
        self.restart_at = now + _FIRST_BACKOFF_S * 2 ** (self.crashes - 1)
        return self.error or (f"It was killed by signal {-code}." if code < 0 else f"It exited with code {code}.")

    def send(self, number: int) -> None:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, number)

    def ask_to_stop(self) -> None:
        if self.process.poll() is None:
            self.send(signal.SIGTERM)
            self.send(signal.SIGCONT)

    def wait(self, timeout_s: float) -> int:
        """Wait for it to exit, kill it if it does not, and return its exit code."""
        with suppress(subprocess.TimeoutExpired):
            self.process.wait(max(0.0, timeout_s))
        if self.restart_at is None:
            self.send(signal.SIGKILL)
        self._reader.join(1)
        return self.process.wait()

    def _relay(self, lines: IO[str]) -> None:
        with lines:
            for line in lines:
                if line.startswith(_ERROR_PREFIX) and not self.error:
                    self.error = line.removeprefix(_ERROR_PREFIX).strip()
                    continue
                level, message = _parsed(line)
                if level == "info":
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


_PRCTL = ctypes.CDLL(None).prctl if sys.platform == "linux" else None
_PR_SET_PDEATHSIG = 1


def _die_with_parent() -> None:
    """So that even kill -9 on the launcher leaves no service behind."""
    if _PRCTL:
        _PRCTL(_PR_SET_PDEATHSIG, signal.SIGTERM)
