"""The events of a CSV, which has no place for them, in a file beside it that is laid out as BIDS has it."""

import csv
from collections.abc import Sequence
from pathlib import Path

from myoline import system
from myoline.atomic import atomic_path
from myoline.errors import MyolineError
from myoline.io.formats.table import reading
from myoline.io.quoting import guarded, unguarded
from myoline.timeline.event import Event
from myoline.timeline.timeline import Timeline

ENDING = "_events.tsv"
_COLUMNS = ["onset", "duration", "trial_type", "sample", "myoline_trial"]
"""The last is the trial, counted from 0. It also tells this format, version 1, from a file of the user's."""


def events_path(path: Path) -> Path | None:
    return path.with_name(path.stem + ENDING) if path.suffix.lower() == ".csv" else None


def check_events_place(target: Path, has_events: bool) -> None:
    if has_events and (path := events_path(target)) and path.exists() and not _is_ours(path):
        raise MyolineError(f"The events would overwrite {path}, which Myoline did not write. Choose another output.")


def write_events_beside(target: Path, events: Sequence[Event], timeline: Timeline) -> None:
    """With no events, take away the file that an earlier output of this name left."""
    if (path := events_path(target)) is None:
        return
    if not events:
        if _is_ours(path):
            path.unlink()
        return
    with atomic_path(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        rows = csv.writer(file, delimiter="\t", lineterminator="\n")
        rows.writerow(_COLUMNS)
        for event in events:
            row = timeline.row_at(timeline.sample_of(event))
            rows.writerow([round(event.onset_s, 9), round(event.duration_s, 9), guarded(event.label), row, event.trial])


def move_with_events(draft: Path, target: Path) -> None:
    """Put an output in its place, and its events with it."""
    source, path = events_path(draft), events_path(target)
    if source and path and source.exists():
        check_events_place(target, True)
        system.replace(source, path)
    elif path and _is_ours(path):
        path.unlink()
    system.replace(draft, target)


def has_own_events(source: Path) -> bool:
    """Whether Myoline wrote the events beside it. They then include those of its marker columns."""
    return (path := events_path(source)) is not None and _is_ours(path)


def read_events_beside(source: Path, timeline: Timeline) -> list[Event]:
    """The onsets of a file that Myoline did not write count from the first sample, as BIDS says."""
    if (path := events_path(source)) is None or not path.is_file():
        return []
    with reading(path), path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        try:
            rows = csv.DictReader(file, delimiter="\t", restval="")
            if "onset" not in (rows.fieldnames or ()):
                return []
            first_s = 0.0 if rows.fieldnames == _COLUMNS else float(timeline.clock.times_s[0])
            return [_event(row, first_s) for row in rows]
        except (ValueError, TypeError, csv.Error) as error:
            raise MyolineError(
                f"Line {rows.line_num} of {path.name} is not an event. Mend it, or move that file away."
            ) from error


def _event(row: dict[str, str], first_s: float) -> Event:
    label = unguarded(row.get("trial_type") or row.get("value") or "")
    onset_s, duration_s = (
        float(row.get(name, "0").replace("n/a", blank)) for name, blank in (("onset", "nan"), ("duration", "0"))
    )
    return Event(label, onset_s + first_s, duration_s, int(row.get(_COLUMNS[-1], 0)))


def _is_ours(path: Path) -> bool:
    try:
        with path.open(encoding="utf-8", errors="replace") as file:
            return file.readline(200).split() == _COLUMNS
    except OSError:
        return False
