"""Saying that kernels are being compiled. This module does not import numba, so any command can afford it."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

COMPILING = "Compiling the filters for this computer. It is done once, and takes a few seconds."
NOT_KEPT = (
    "Compiling the filters. No folder can be written, so every start must do this. "
    "To keep them, set NUMBA_CACHE_DIR to a folder of your own."
)

_LINGER_S = 1.0  # between one kernel and the next, a process still counts as compiling
_log = logging.getLogger("myoline.compiled")


class _Progress:
    def __init__(self) -> None:
        self.listeners: list[Callable[[str], None]] = []
        self.watchers: list[Callable[[], None]] = []
        self.said = False
        self.running = 0
        self.ended_at = float("-inf")


_progress = _Progress()


def on_first_compile(listener: Callable[[str], None] | None = None) -> None:
    """Have `listener` called with one line, when this process first finds that it must compile.

    The default prints the line on standard error. Each call replaces the listener before it.
    """
    _progress.listeners[:] = [listener or _print]


def is_compiling() -> bool:
    """Whether this process is compiling now, or was a moment ago. Any thread may ask."""
    return _progress.running > 0 or time.monotonic() - _progress.ended_at < _LINGER_S


@contextmanager
def watching(watcher: Callable[[], None]) -> Iterator[None]:
    """Have `watcher` called before each kernel that is compiled within."""
    _progress.watchers.append(watcher)
    try:
        yield
    finally:
        _progress.watchers.remove(watcher)


def began(will_be_kept: bool) -> None:
    _progress.running += 1
    for watcher in _progress.watchers:
        watcher()
    if not _progress.said:
        _progress.said = True
        line = COMPILING if will_be_kept else NOT_KEPT
        _log.info(line)
        for listener in _progress.listeners:
            listener(line)


def ended() -> None:
    _progress.ended_at = time.monotonic()
    _progress.running -= 1


def _print(line: str) -> None:
    with suppress(OSError):  # nobody is listening
        print(line, file=sys.stderr, flush=True)
