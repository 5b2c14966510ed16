"""Where compiled kernels are kept. Whoever can write there can run code as the user, so no shared folder is used."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

from myoline.system import folder_for_code

_BESIDE_PACKAGE = Path(__file__).parent / "__pycache__"


def readable_folders() -> tuple[Path, ...]:
    """The folders to look in. An install that is read-only may hold kernels that its administrator compiled."""
    return _folders()[0]


def writable_folder() -> Path | None:
    return _folders()[1]


@cache
def _folders() -> tuple[tuple[Path, ...], Path | None]:
    tried: list[Path] = []
    for folder in _candidates():
        tried.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows tries name after name for hours in a folder that it may not write in.
            probe = folder / f"probe-{os.urandom(8).hex()}"
            probe.touch(exist_ok=False)
            probe.unlink()
            return tuple(tried), folder
    return tuple(tried), None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute() / "myoline"
    yield _BESIDE_PACKAGE
    with suppress(OSError, RuntimeError, KeyError):  # the user has no home
        if (own := platformdirs.user_cache_path("myoline", appauthor=False) / "kernels").is_absolute():
            yield own
    with suppress(OSError):
        if private := folder_for_code(Path(tempfile.gettempdir())):
            yield private
