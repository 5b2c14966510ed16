"""A record of each `myoline up` that this user is running, so that other programs can find its private addresses.

A launcher holds a lock on its record. The system drops the lock when the launcher ends, even by a kill, so a record
that can be locked is stale. No process number is trusted, since they are used again.
"""

import os
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from myoline import system
from myoline.errors import MyolineError
from myoline_services.settings import Settings, load_settings

_FOLDER_VARIABLE = "MYOLINE_RUNTIME_DIR"


class _Record(BaseModel):
    """It holds no secret, so not the URL of Redis."""

    pid: int
    title: str
    address: str
    base_port: int
    services: list[str]
    keys: Path | None


@contextmanager
def registered(settings: Settings) -> Iterator[None]:
    """Record a platform while it runs. If that cannot be done, it runs all the same."""
    page = f", live page on port {settings.port}" if "metrics" in settings.running() else ""
    record = _Record(
        pid=os.getpid(),
        title=", ".join(settings.source[:3]) + page,
        address=settings.address,
        base_port=settings.base_port,
        services=settings.running(),
        keys=settings.keys and settings.keys.absolute(),
    )
    with ExitStack() as stack:
        with suppress(OSError):
            _running()  # clears the records of killed launchers
            path = _folder() / f"{uuid.uuid4().hex}.json"
            stack.callback(_remove, path)
            stack.enter_context(_lock(path))
            path.write_text(record.model_dump_json(), encoding="utf-8")
        yield


def find_platform(pid: int | None = None, **given: Any) -> Settings:
    """The settings with which to reach a platform. `given` and the environment are read as by `load_settings`.

    An address or a base port in them decides. Otherwise it is this user's `myoline up`, and with none running, the
    default addresses. Of several, `pid` must name one.
    """
    settings = load_settings(**given)
    if pid is None and has_address(settings):
        return settings
    running = _running()
    matching = [record for record in running if pid in (None, record.pid)]
    listing = "; ".join(f"{record.pid} ({record.title})" for record in running)
    if len(matching) > 1:
        raise MyolineError(
            f"{len(matching)} platforms are running. Choose one with --pid, or pid= in Python: {listing}."
        )
    if matching:
        found = matching[0].model_dump(exclude={"pid", "title"})
        return settings.model_copy(update=found | {"keys": settings.keys or found["keys"]})
    if pid is not None:
        cure = f"These are running: {listing}." if running else "None is running. Start one."
        raise MyolineError(f"No `myoline up` of yours has the process number {pid}. {cure}")
    return settings


def has_address(settings: Settings) -> bool:
    """Whether they say where the services are, and do not just hold the defaults."""
    return bool({"address", "base_port"} & settings.model_fields_set)


def _running() -> list[_Record]:
    records = []
    with suppress(OSError):
        for path in _folder().glob("*.json"):
            if _is_stale(path):
                _remove(path)
            else:
                with suppress(OSError, ValidationError):  # it is being written or removed
                    records.append(_Record.model_validate_json(path.read_bytes()))
    return sorted(records, key=lambda record: record.pid)


def _is_stale(path: Path) -> bool:
    try:
        with _lock(path):
            return True
    except Timeout:
        return False


def _lock(path: Path) -> FileLock:
    return FileLock(path.with_suffix(".lock"), timeout=0)


def _remove(path: Path) -> None:
    for part in (path, path.with_suffix(".lock")):
        with suppress(OSError):
            part.unlink()


def _folder() -> Path:
    folder = Path(os.environ.get(_FOLDER_VARIABLE) or system.user_folder() / "running")
    folder.mkdir(parents=True, exist_ok=True)
    return folder
