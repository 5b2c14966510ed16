"""The recorder. It acknowledges a chunk only once it is written, and after a crash goes on in the same file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from myoline.brake.events import EventsFile
from myoline.errors import MyolineError
from myoline.io.run.container import RunReader, RunWriter
from myoline.scoring.run_summary import Summary
from myoline.wire.messages_pb2 import Chunk
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.stream_log import Key

_FLUSH_S = 0.25
_FLUSH_CHUNKS = 192


class Recorder(Logic):
    def __init__(self, node: Node, folder: Path) -> None:
        super().__init__(node)
        self._path = folder / "run.mcap"
        self._summary = Summary()
        self._events, self._listed = EventsFile(folder / "events.csv"), (0, 0)
        self._taken: dict[tuple[str, Key], int] = {}
        self._unflushed, self._flush_at, self._broken = 0, 0.0, False
        with self._writing():
            folder.mkdir(parents=True, exist_ok=True)
            self._lock = FileLock(folder / ".lock", timeout=2)
            try:
                self._lock.acquire()
            except Timeout as error:
                raise MyolineError(f"Another recorder is writing to {folder}. Pass another --out.") from error
            earlier = RunReader(self._path) if self._path.exists() and self._path.stat().st_size else None
            for service, chunk in earlier or ():
                self._taken[service, (chunk.stream.id, chunk.stream.epoch)] = chunk.seq + 1
                self._summary.add(service, chunk)
            # The file is made with the first chunk, so that a platform that fails to start leaves no empty run.
            self._writer = RunWriter(self._path, earlier) if earlier else None
        self._written = dict(self._taken)

    def receive(self, producer: str, key: Key, chunks: list[Chunk]) -> None:
        if self._writer is None:
            with self._writing():
                self._writer = RunWriter(self._path)
        recorded = self._taken.get((producer, key), 0)
        for chunk in chunks:
            if chunk.seq >= recorded:
                self._writer.add(producer, chunk)
                self._summary.add(producer, chunk)
                self._unflushed += 1
        self._taken[producer, key] = max(recorded, chunks[-1].seq + 1)
        if chunks[-1].kind == Chunk.END:
            self._flush()
            with self._postponing():
                self._summary.write(self._path.parent)
        elif self._unflushed >= _FLUSH_CHUNKS:
            self._flush()

    def acked(self, producer: str, key: Key, received: int) -> int:
        return self._written.get((producer, key), 0)

    def tick(self, now: float) -> None:
        if now >= self._flush_at:
            self._flush_at = now + _FLUSH_S
            self._flush()

    def close(self) -> None:
        if self._writer and not self._broken:
            with self._writing():
                self._writer.close()
            self._events.settle(self._summary.events())
            self._summary.write(self._path.parent)
        self._lock.release()
        Path(self._lock.lock_file).unlink(missing_ok=True)

    def _flush(self) -> None:
        if self._writer:
            with self._writing():
                self._writer.flush()
        self._written, self._unflushed = dict(self._taken), 0
        if self._summary.progress() != self._listed:  # only now, so that no row is ahead of the run after a crash
            with self._postponing():
                events = self._summary.events(released_only=True)
                self._events.grow(events)
                self._listed = len(events), sum(map(len, events.values()))

    @contextmanager
    def _postponing(self) -> Iterator[None]:
        """On Windows, a spreadsheet locks the file that it shows. That must not stop the recording."""
        try:
            yield
        except MyolineError as error:
            self.node.tally.note("write_postponed", f"{error} The recording goes on, and this is tried again.")

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self._broken = True
            raise MyolineError(
                f"Cannot write {self._path}: {error.strerror}. It opens up to its last flush. "
                "Free some space, or pass another --out."
            ) from error


def build(node: Node) -> Logic:
    if node.settings.out is None:
        raise MyolineError("The recorder has nowhere to write. Pass --out with a folder.")
    return Recorder(node, node.settings.out)
