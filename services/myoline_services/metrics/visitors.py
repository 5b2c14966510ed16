"""The pages that are open. Each is told that the platform is stopping, so that an end does not look like a crash."""

import math
import threading
import time

MAX_WAITING = 8
_WAIT_S = 4.0
_OPEN_FOR_S = 2.0  # after it was last answered
_SENDING_S = 0.3  # for the last answer to go out
_FAREWELL_S = 2.0
_MOST = 256


class Visitors:
    def __init__(self) -> None:
        self.stopping = threading.Event()
        self._lock, self._room = threading.Lock(), threading.Semaphore(MAX_WAITING)
        self._open_until: dict[str, float] = {}
        self._leave_at = math.inf

    def visit(self, name: str, waits: bool) -> bool:
        """Return whether the platform is stopping.

        A browser slows the timers of a hidden page, so such a page `waits` here for some seconds, or for the stop.
        """
        if waits and self._room.acquire(blocking=False):
            self._note(name, _WAIT_S + _OPEN_FOR_S)
            self.stopping.wait(_WAIT_S)
            self._room.release()
        is_stopping = self.stopping.is_set()
        self._note(name, _SENDING_S if is_stopping else _OPEN_FOR_S)
        return is_stopping

    def are_told(self) -> bool:
        """Begin the stop. Return whether every open page has heard of it, or has had its time."""
        now = time.monotonic()
        self._leave_at = min(self._leave_at, now + _FAREWELL_S)
        self.stopping.set()
        with self._lock:
            return now >= min(self._leave_at, max(self._open_until.values(), default=0.0))

    def _note(self, name: str, seconds: float) -> None:
        with self._lock:
            self._open_until.pop(name, None)
            self._open_until[name] = time.monotonic() + seconds
            if len(self._open_until) > _MOST:
                del self._open_until[next(iter(self._open_until))]
