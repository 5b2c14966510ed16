"""Writing a file or folder so that it appears whole or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from myoline.errors import MyolineError


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a free path beside `target`, with its suffix. What is made there replaces `target` on success."""
    draft = target.parent / f".{uuid.uuid4().hex[:12]}.partial{target.suffix}"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        if draft.is_dir():
            _replace_folder(draft, target)
        else:
            with draft.open("rb") as written:
                os.fsync(written.fileno())
            draft.replace(target)
    except OSError as error:
        raise MyolineError(
            f"Cannot write {target}: {error.strerror or error}. Check the path, its permissions and the free space."
        ) from error
    finally:
        if draft.is_dir():
            shutil.rmtree(draft)
        elif draft.exists():
            draft.unlink()


def _replace_folder(draft: Path, target: Path) -> None:
    if not target.is_dir():
        draft.rename(target)
        return
    old = target.rename(draft.with_name(draft.name + ".old"))
    draft.rename(target)
    shutil.rmtree(old)
