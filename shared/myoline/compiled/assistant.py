"""A second process that compiles on another core, for a command's first start.

numba compiles one kernel at a time, as each is called. The assistant rehearses the same work with lean kernels that
only note their arguments. It then compiles them from the last to the first, and the command finds them stored.
"""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pkgutil import resolve_name
from typing import Any

from myoline.compiled import notices
from myoline.compiled.folders import writable_folder


@contextmanager
def assisted(rehearsal: str, *arguments: str) -> Iterator[None]:
    """Start the assistant if anything must be compiled within. `rehearsal` names a `module:function`."""
    started: list[subprocess.Popen[bytes]] = []

    def start() -> None:
        if not started and writable_folder() and sys.executable and not getattr(sys, "frozen", False):
            command, quiet = [sys.executable, "-P", "-m", __name__, rehearsal, *arguments], subprocess.DEVNULL
            with suppress(OSError):  # whatever becomes of it, the command compiles what it does not find
                started.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))

    try:
        with notices.watching(start):
            yield
    finally:
        for process in started:
            process.kill()
            process.wait()


def rehearsed(work: Callable[[], object]) -> list[tuple[Any, tuple[Any, ...]]]:
    """Each lean kernel that `work` calls, with the types of its arguments. It must import the kernels itself."""
    from myoline.compiled import kernels

    calls: dict[tuple[Any, tuple[Any, ...]], None] = {}
    kernels.understudy = lambda kernel: (
        lambda *values: calls.setdefault((kernel, tuple(map(kernel.typeof_pyval, values))))
    )
    work()
    return list(calls)


if __name__ == "__main__":
    for kernel, signature in reversed(rehearsed(lambda: resolve_name(sys.argv[1])(*sys.argv[2:]))):
        kernel.compile(signature)
