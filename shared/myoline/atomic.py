"""Writing a file or folder so that it appears whole or not at all."""

import errno
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from myoline import system
from myoline.errors import MyolineError


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a free path beside `target`, with its suffix. What is made there replaces `target` on success."""
    if fault := system.name_fault(target):
        raise MyolineError(f"Cannot write {target}: {fault}. Choose another name.")
    draft = target.parent / f".{uuid.uuid4().hex[:12]}.partial{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_dir():
            _replace_folder(draft, target)
        else:
            with draft.open("r+b") as written:
                system.sync(written.fileno())
            system.replace(draft, target)
    except OSError as error:
        raise MyolineError(f"Cannot write {target}: {error.strerror or error}. {system.write_cure(error)}") from error
    finally:
        with suppress(OSError):  # a draft that is still open cannot be removed on Windows; that must not hide the cause
            if draft.is_dir():
                shutil.rmtree(draft)
            else:
                draft.unlink()


def _replace_folder(draft: Path, target: Path) -> None:
    if not target.is_dir():
        if target.exists():  # Windows would put the folder in the file's place
            raise NotADirectoryError(errno.ENOTDIR, "Not a directory")
        system.replace(draft, target)
        return
    old = draft.with_name(draft.name + ".old")
    system.replace(target, old)
    try:
        system.replace(draft, target)
    except OSError:
        system.replace(old, target)
        raise
    shutil.rmtree(old, ignore_errors=True)
