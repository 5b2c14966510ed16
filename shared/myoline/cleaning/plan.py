"""From the files, folders and patterns that a user names to the jobs of a batch."""

import glob
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from myoline.cleaning.job import Job
from myoline.errors import MyolineError
from myoline.io.events_file import ENDING
from myoline.io.formats.table import FORMATS, RUN_SUFFIX
from myoline.io.writer import WRITERS

_SUFFIXES = {*FORMATS, RUN_SUFFIX}


def is_many(name: Path) -> bool:
    """Whether it is a folder or a pattern. A file's own name may hold brackets."""
    return name.is_dir() or (glob.escape(str(name)) != str(name) and not name.exists())


def plan(inputs: Sequence[Path], folder: Path, kind: str | None) -> list[Job]:
    """Each output keeps its input's name and subfolder, and its format if that can be written and `kind` is None."""
    if folder.is_file() or (folder.suffix.lower() in WRITERS and not folder.is_dir()):
        raise MyolineError(f"For several inputs, -o is a folder, and {folder} names a file. Use --format for the kind.")
    places: dict[Path, tuple[Path, Path]] = {}
    for name in inputs:
        for source, place in _expand(name, folder.resolve()):
            places.setdefault(source.resolve(), (source, place))
    names = [place.with_suffix(_suffix(place, kind)) for _, place in places.values()]
    uses = Counter(str(name).casefold() for name in names)
    for i, (_, place) in enumerate(places.values()):
        if uses[str(names[i]).casefold()] > 1 and place.suffix != names[i].suffix:  # a.txt beside a.csv
            names[i] = place.with_name(place.name + names[i].suffix)
    jobs = [Job(source, folder / name) for (source, _), name in zip(places.values(), names, strict=True)]
    _check_targets(jobs, set(places))
    return jobs


def _suffix(path: Path, kind: str | None) -> str:
    return f".{kind}" if kind else path.suffix if path.suffix.lower() in WRITERS else ".csv"


def _expand(name: Path, out: Path) -> Iterator[tuple[Path, Path]]:
    """Yield each file, and its path within the output folder."""
    if not is_many(name):
        yield name, Path(name.name)
        return
    if name.is_dir():
        root, paths = name, [name]
    else:
        root = next(parent for parent in name.parents if glob.escape(str(parent)) == str(parent))
        paths = sorted(map(Path, glob.glob(str(name), recursive=True)))  # noqa: PTH207
    files = [file for path in paths for file in (_recordings(path) if path.is_dir() else [path])]
    files = [file for file in files if not file.name.endswith(ENDING)]
    if out != root.resolve() and out.is_relative_to(root.resolve()):  # an earlier run's outputs are no inputs
        files = [file for file in files if not file.resolve().is_relative_to(out)]
    if not files:
        raise MyolineError(
            f"{name} holds no recording. Name a folder with files such as {', '.join(sorted(_SUFFIXES))}."
        )
    yield from ((file, file.relative_to(root)) for file in files)


def _recordings(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in _SUFFIXES
        and not path.is_dir()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )


def _check_targets(jobs: Sequence[Job], sources: set[Path]) -> None:
    seen: dict[str, Job] = {}
    for job in jobs:
        if job.target.resolve() in sources:
            raise MyolineError(f"{job.target} is an input, and is never overwritten. Choose another folder for -o.")
        first = seen.setdefault(str(job.target).casefold(), job)
        if first is not job:
            raise MyolineError(
                f"{first.source} and {job.source} would both be written to {job.target}. "
                "Name the folder that holds both, or clean them into different folders."
            )
