"""What the user asked to see, with all its streams."""

import secrets
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from myoline.errors import MyolineError
from myoline.io.contents import listed
from myoline.io.formats.table import RUN_SUFFIX, suffix_of
from myoline.io.run.folder import run_file
from myoline.io.selection import emg_columns, select
from myoline.viewer.files import review_file
from myoline.viewer.lane import Spool
from myoline.viewer.review import Review
from myoline.viewer.runs import review_run


@dataclass(frozen=True)
class Wanted:
    path: Path
    fs: float | None = None
    channels: Sequence[str] | None = None
    stream: str | None = None
    cleaned: Path | None = None


class Opened:
    """A run is read whole. Of a file, each further stream is read when it is first asked for."""

    def __init__(self, wanted: Wanted, spool: Spool, progress: Callable[[float], None] = lambda share: None) -> None:
        self._wanted, self._spool, self._lock = wanted, spool, threading.Lock()
        self.key = secrets.token_hex(8)
        """Keeps a page that was left open from drawing the samples of whatever is served on its port next."""
        path = run_file(wanted.path)
        self.title = path.resolve().parent.name or path.name if path.name == "run.mcap" else path.name
        if suffix_of(path) == RUN_SUFFIX:
            if wanted.fs or wanted.channels or wanted.cleaned:
                raise MyolineError(
                    "A run is shown whole, with its cleaned signal. Leave out --fs, --channels and --cleaned."
                )
            self._reviews = review_run(path, spool, progress)
            self.names = list(self._reviews)
            first = wanted.stream or self.names[0]
            if first not in self.names:
                raise MyolineError(f"{wanted.path} has no stream {first!r}. Choose one of: {listed(self.names, 64)}.")
        else:
            selection = select(path, wanted.fs, wanted.channels, wanted.stream)
            tables, first = selection.contents.tables, selection.table.name
            self.names = [table.name for table in tables if table is selection.table or emg_columns(table)]
            selection.notes = [note for note in selection.notes if not note.startswith("Took stream")]  # it has a menu
            self._reviews = {first: review_file(selection, wanted.cleaned, spool, progress)}
        self.first = self.names.index(first)

    def review(self, number: int) -> Review:
        with self._lock:
            if (name := self.names[number]) not in self._reviews:
                selection = select(self._wanted.path, None, None, name)
                self._reviews[name] = review_file(selection, None, self._spool, lambda share: None)
            return self._reviews[name]
