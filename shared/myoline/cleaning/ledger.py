"""Which outputs of a batch are finished: a hidden file in the output folder, with a line for each."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict
from importlib import metadata
from pathlib import Path

from myoline.cleaning.job import Job, Options, facts_path, rows_path
from myoline.io.companions import companions
from myoline.io.events_file import events_path

NAME = ".myoline-finished.jsonl"
_VERSION = 1


class Ledger:
    """An output is finished if it is there, whole, and came of the same input, options, models and release."""

    def __init__(self, folder: Path, options: Options) -> None:
        self._folder, self._is_study = folder, options.analysis is not None
        models = [_stamp(path) for model in options.models for path in sorted(model.rglob("*"))]
        self._recipe = [metadata.version("myoline"), asdict(options), models]
        if options.analysis:
            self._recipe += [[_stamp(file) for file in (path, *companions(path))] for path in options.analysis.maxima]
        self._entries: dict[str, tuple[str, int]] = {}
        self._keys: dict[Job, str] = {}
        with suppress(OSError), (folder / NAME).open(encoding="utf-8", errors="replace") as lines:
            for line in lines:
                with suppress(ValueError, LookupError, TypeError):  # a line cut short costs one file's cleaning
                    entry = json.loads(line)
                    if entry["version"] == _VERSION:
                        self._entries[entry["output"]] = entry["key"], entry["bytes"]

    def is_finished(self, job: Job) -> bool:
        """Ask before the job runs, so that an input that changes meanwhile is cleaned again next time."""
        inputs = job.source, events_path(job.source), *companions(job.source)
        self._keys[job] = self._key([path for path in inputs if path])
        entry, size = self._entries.get(self._name(job)), _stamp(job.target)[1]
        needed = [facts_path(job.target), *[rows_path(job.target)] * self._is_study]
        return entry == (self._keys[job], size) and all(_stamp(path)[1] > 0 for path in needed)

    def record(self, job: Job) -> None:
        entry = {"version": _VERSION, "output": self._name(job), "key": self._keys[job], "bytes": _stamp(job.target)[1]}
        with (self._folder / NAME).open("a", encoding="utf-8") as file:
            file.write(json.dumps(entry) + "\n")

    def _key(self, inputs: list[Path]) -> str:
        text = json.dumps([self._recipe, [_stamp(path) for path in inputs]], default=str)
        return hashlib.sha256(text.encode()).hexdigest()[:32]

    def _name(self, job: Job) -> str:
        return job.target.relative_to(self._folder).as_posix()


def _stamp(path: Path) -> tuple[str, int, int]:
    try:
        status = path.stat()
    except OSError:
        return path.name, -1, -1
    return path.name, status.st_size, status.st_mtime_ns
