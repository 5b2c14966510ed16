"""From the files, folders and patterns that a user names to the jobs of a batch."""

import glob
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from myoline.cleaning.job import Job
from myoline.errors import MyolineError
from myoline.io.companions import FACTS_ENDING, companions
from myoline.io.contents import listed
from myoline.io.events_file import ENDING
from myoline.io.formats import bids, signatures
from myoline.io.formats.table import FORMATS, RUN_SUFFIX, suffix_of
from myoline.io.run.folder import run_file
from myoline.io.writer import WRITERS

_SUFFIXES = {*FORMATS, RUN_SUFFIX}
_KEPT = (".csv", ".edf", ".npz", ".mat")
"""An output is in its input's format if that is one of these. The other formats are written only when asked for."""
_NEVER_INPUTS = re.compile(  # Excel's lock is ~$NAME
    rf".*({re.escape(ENDING)}|{re.escape(FACTS_ENDING)}|\.tdms_index|\.myoline-finished\.jsonl)|~\$.*|"
    r"participants\.(tsv|json)|dataset_description\.json|"
    r"(sub|ses|task)-.*_(channels|electrodes|scans|sessions|coordsystem|events|emg(?=\.json)|physio(?=\.json))\.(tsv|json)"
)
_DOCUMENTS = (".doc", ".docx")  # nobody takes these for recordings, so they are passed over without a word
_FEWEST_NUMBERS = 200  # near the start of a JSON file that is a recording, and not settings


def is_many(name: Path) -> bool:
    """Whether it is a folder or a pattern. A file's own name may hold brackets."""
    return name.is_dir() or (glob.escape(str(name)) != str(name) and not name.exists())


def plan(
    inputs: Sequence[Path],
    folder: Path,
    kind: str | None,
    warn: Callable[[str], None] = lambda note: None,
    own_outputs: Sequence[Path] = (),
) -> list[Job]:
    """Each output keeps its input's name and subfolder, and without `kind` its format if that is one of `_KEPT`.

    `warn` hears of a folder's files whose format is known but not read. No folder or pattern yields `own_outputs`.
    """
    if folder.is_file() or (folder.suffix.lower() in WRITERS and not folder.is_dir()):
        raise MyolineError(f"For several inputs, -o is a folder, and {folder} names a file. Use --format for the kind.")
    places: dict[Path, tuple[Path, Path]] = {}
    for name in inputs:
        for source, place in _expand(name, folder.resolve(), warn, {path.resolve() for path in own_outputs}):
            places.setdefault(source.resolve(), (source, place))
    names = [_renamed(place, kind) for _, place in places.values()]
    uses = Counter(str(name).casefold() for name in names)
    for i, (_, place) in enumerate(places.values()):
        if uses[str(names[i]).casefold()] > 1 and place.suffix != names[i].suffix:  # a.txt beside a.csv
            names[i] = place.with_name(place.name + names[i].suffix)
    jobs = [Job(source, folder / name) for (source, _), name in zip(places.values(), names, strict=True)]
    _check_targets(jobs, set(places))
    return jobs


def _renamed(place: Path, kind: str | None) -> Path:
    suffix = f".{kind}" if kind else place.suffix if place.suffix.lower() in _KEPT else ".csv"
    return (place.with_suffix("") if place.suffix.lower() == ".gz" else place).with_suffix(suffix)


def _expand(name: Path, out: Path, warn: Callable[[str], None], own: set[Path]) -> Iterator[tuple[Path, Path]]:
    """Yield each file, and its path within the output folder."""
    if not is_many(name):
        yield name, Path(name.name)
        return
    if name.is_dir():
        root, paths = name, [name]
    else:
        root = next(parent for parent in name.parents if glob.escape(str(parent)) == str(parent))
        paths = sorted(map(Path, glob.glob(str(name), recursive=True)))  # noqa: PTH207
    found = [file for path in paths for file in (_files(path) if path.is_dir() else [path])]
    found = [file for file in found if not _NEVER_INPUTS.fullmatch(file.name) and file.resolve() not in own]
    if out != root.resolve() and out.is_relative_to(root.resolve()):  # an earlier run's outputs are no inputs
        found = [file for file in found if not file.resolve().is_relative_to(out)]
    named = set(paths)
    files = _without_companions([file for file in found if file in named or _is_recording(file)])
    notes = _not_read(sorted(set(found) - set(files)), root)
    if not files:
        raise MyolineError(
            " ".join(notes)
            or f"{name} holds no recording. Name a folder with files such as .csv, .edf, .c3d, .mat or .xlsx; "
            "docs/formats.md lists them all."
        )
    for note in notes:
        warn(note)
    yield from ((file, file.relative_to(root)) for file in files)


def _not_read(files: list[Path], root: Path) -> list[str]:
    """A note for each format among these that is known but not read."""
    by_suffix: dict[str, list[Path]] = {}
    for file in files:
        by_suffix.setdefault(file.suffix.lower(), []).append(file)
    notes = []
    for suffix, own in by_suffix.items():
        try:
            if suffix not in _DOCUMENTS:
                signatures.check_suffix(own[0])
        except MyolineError as error:
            notes.append(f"Passed over {listed([file.relative_to(root).as_posix() for file in own], 20)}: {error}")
    return notes


def _files(folder: Path) -> list[Path]:
    """Of a BIDS data set, those in its subjects' folders, and not its sources or derivatives."""
    is_bids = (folder / "dataset_description.json").is_file() and any(folder.glob("sub-*/"))
    return sorted(
        path
        for path in folder.glob("sub-*/**/*" if is_bids else "**/*")
        if not path.is_dir()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
        and (bids.RECORDING.fullmatch(path.name) or not is_bids)
    )


def _is_recording(path: Path) -> bool:
    """Some suffixes are also those of settings and of marker trajectories. A file that cannot be opened fails later."""
    suffix = suffix_of(path)
    if path.name in ("events.csv", "summary.json") and run_file(path.parent) != path.parent:
        return False
    try:
        if suffix in (".json", ".jsonl"):
            with path.open("rb") as file:
                return len(re.findall(rb"[\[,:]\s*-?\d", file.read(1 << 16))) >= _FEWEST_NUMBERS
        if suffix in (".trc", ".set"):
            return not signatures.is_text(path)
    except OSError:
        return True
    return suffix in _SUFFIXES or (suffix == ".tsv.gz" and bool(bids.RECORDING.fullmatch(path.name)))


def _without_companions(files: list[Path]) -> list[Path]:
    """A file that is read along with another is no recording of its own."""
    whole = _SUFFIXES - {".json", ".fif"}  # a long FIF goes on in further files
    leading = [file for file in files if suffix_of(file) in _SUFFIXES - {".json"}]
    parts = {part.absolute() for file in leading for part in companions(file)}
    return [file for file in files if suffix_of(file) in whole or file.absolute() not in parts]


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
