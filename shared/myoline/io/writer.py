"""Writing a recording."""

import warnings
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from importlib import import_module
from numbers import Integral, Real
from os import PathLike
from pathlib import Path

import numpy as np

from myoline.atomic import atomic_path
from myoline.errors import MyolineError, MyolineWarning
from myoline.io.contents import Column, Role, Table, array_blocks
from myoline.io.events_file import check_events_place, write_events_beside
from myoline.io.markers import tidy_events
from myoline.io.paths import as_path
from myoline.io.rate import check_any_rate
from myoline.io.recording import Recording, details_of
from myoline.io.roles import names_time
from myoline.io.timing import TimingReader
from myoline.io.writers.sheet import Sheet
from myoline.signals import as_numbers
from myoline.timeline.event import Event

# suffix: module under `writers`
WRITERS = {
    ".csv": "csv",
    ".edf": "edf",
    ".npz": "arrays",
    ".mat": "arrays",
    ".c3d": "c3d",
    ".xlsx": "excel",
    ".parquet": "parquet",
    ".sto": "opensim",
}


def write(path: str | PathLike[str], recording: Recording) -> None:
    """Write a recording and its other columns, whole or not at all.

    Parameters
    ----------
    path
        Its suffix chooses the format: .csv, .edf, .npz, .mat, .xlsx, .parquet or .sto. A recording that was read from a
        C3D can also be written as .c3d, with its markers, force plates and events as they were. A file of this name
        is replaced, unless the recording was read from it.
    recording
        What `read` or `clean` returned, or a `Recording` of your own.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> myoline.write("sample.edf", rec)
    >>> len(myoline.read("sample.edf").events)
    16
    """
    if not isinstance(recording, Recording):
        raise MyolineError(f"Cannot write a {type(recording).__name__}. Pass Recording(signal, fs, channels, units).")
    target = as_path(path)
    check_target(target, [recording.source] if recording.source else [])
    for note in write_sheet(target, _sheet(recording)):
        warnings.warn(f"{target.name}: {note}", MyolineWarning, stacklevel=2)


def write_sheet(target: Path, sheet: Sheet) -> list[str]:
    """Return warnings about what the format could not keep."""
    check_events_place(target, bool(sheet.events))
    writer = import_module(f"myoline.io.writers.{WRITERS[target.suffix.lower()]}")
    if hasattr(writer, "check"):  # what it can refuse before the first sample is cleaned
        writer.check(sheet.timeline.n_rows, sheet.origin)
    with atomic_path(target) as draft:
        notes = writer.save(draft, sheet)
        write_events_beside(target, sheet.events, sheet.timeline)
    return notes


def check_target(target: Path, inputs: Iterable[Path]) -> None:
    if target.suffix.lower() not in WRITERS:
        raise MyolineError(f"Cannot write {target.name}. End its name with one of: {', '.join(WRITERS)}.")
    check_not_input(target, inputs)


def check_not_input(target: Path, inputs: Iterable[Path]) -> None:
    """Also by another name, through a link."""
    try:
        if target.is_dir():
            raise MyolineError(f"{target} is a folder. Name a file.")
        if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
            raise MyolineError(f"{target} is an input, and is never overwritten. Choose another output.")
    except OSError as error:
        raise MyolineError(f"Cannot write {target}: {error.strerror}. Choose another output.") from error


def _sheet(recording: Recording) -> Sheet:
    signal, fs = as_numbers(recording.signal), check_any_rate(recording.fs)
    units = recording.units or [""] * len(signal)
    if not 0 < len(signal) == len(recording.channels) == len(units):
        raise MyolineError(
            f"The signal has shape {signal.shape}, with {len(recording.channels)} names and {len(units)} units. "
            "Pass channels x samples, and one of each a channel."
        )
    columns = [Column(str(name), str(unit), Role.EMG) for name, unit in zip(recording.channels, units, strict=True)]
    rows = list(signal)
    for name, values in recording.other.items():
        if np.shape(values) != signal.shape[1:]:
            raise MyolineError(f"Column {name!r} has shape {np.shape(values)}. Give it {signal.shape[1]} samples.")
        column = Column(str(name), role=Role.TIME if names_time(Column(str(name))) else Role.OTHER)
        position = 0 if column.role is Role.TIME and columns[0].role is Role.EMG else len(columns)
        columns.insert(position, column)
        rows.insert(position, as_numbers(values, f"column {name}")[0])
    emg = [i for i, column in enumerate(columns) if column.role is Role.EMG]
    table = Table(columns, array_blocks(rows), fs)
    reader = TimingReader(table, emg, None)
    for block in table.blocks():
        reader.add(block.values)
    timing, details = reader.finish(signal.shape[1]), details_of(replace(recording, signal=signal, fs=fs))
    for column in columns:
        column.edf_fields = details.columns.get(column.name, column).edf_fields
    timeline = details.timeline if details is recording._details else timing.timeline
    events, start = _checked_events(recording, fs), recording.start or timing.start
    has_clock = timing.rate.in_column
    return Sheet(columns, emg, timeline, table.blocks(), has_clock, events, start, details.edf_fields, details.origin)


def _checked_events(recording: Recording, fs: float) -> list[Event]:
    if not isinstance(recording.start, datetime | None):
        raise MyolineError(f"The start must be a datetime or None, not {recording.start!r}.")
    for event in recording.events:
        is_event = isinstance(event, Event) and isinstance(event.label, str) and isinstance(event.trial, Integral)
        if not is_event or not all(isinstance(x, Real) and np.isfinite(x) for x in (event.onset_s, event.duration_s)):
            raise MyolineError(f"Cannot write the event {event!r}. Pass each as myoline.Event('stim', 2.5).")
    return tidy_events(recording.events, fs)
