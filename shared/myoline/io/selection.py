"""Choosing the stream and the channels to take from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from myoline.errors import MyolineError
from myoline.io.by_rows import AS_CHANNELS, AS_TRIALS, ROWS_ADVICE, turned
from myoline.io.contents import MAX_COLUMNS, Column, Contents, Role, Table, listed
from myoline.io.formats.table import open_contents
from myoline.io.impostors import Shapes
from myoline.io.rate import check_any_rate
from myoline.io.roles import assign_roles
from myoline.io.run.folder import run_file
from myoline.io.vocabulary import split_unit, tidy_name
from myoline.signals import MAX_CHANNELS

_GLANCE_ROWS, _USUAL_RATE_HZ = 8192, 1000.0
_TRIALS_ADVICE = f"If each row is a trial, pass --stream {AS_TRIALS}."


@dataclass
class Selection:
    path: Path
    contents: Contents
    table: Table
    taken: list[int]
    """Indices into the table's columns. Empty if the file has no EMG."""
    named: bool
    """Whether the user named them."""
    fs: float | None
    """As the user gave it."""
    notes: list[str] = field(default_factory=list)

    @property
    def channels(self) -> list[str]:
        return [self.table.columns[i].name for i in self.taken]

    def find(self, name: str) -> int:
        """Return the index of a numeric column of the chosen stream."""
        return columns_named([name], [self.table], self.path.name)[1][0]

    def check_emg(self) -> None:
        if not self.taken:
            raise MyolineError(
                f"{self.path.name} has no channel that looks like EMG. "
                f"Name the channels with --channels; it has: {listed(_numeric_names(self.contents.tables), 30)}."
            )


def select(path: Path, fs: float | None, channels: Sequence[str] | None, stream: str | None) -> Selection:
    fs = None if fs is None else check_any_rate(fs)
    path = run_file(path)
    contents = open_contents(path, stream)
    tables = contents.tables
    if stream in (AS_TRIALS, AS_CHANNELS) and _numeric_names(tables):
        assign_roles(tables)
        tables[:], stream = [turned(max(tables, key=_rank), stream == AS_TRIALS, path.name)], None
        for column in tables[0].columns:
            column.role = Role.UNKNOWN if column.role is Role.EMG else column.role  # to be judged afresh
    if sum(len(table.columns) for table in tables) > MAX_COLUMNS:
        raise MyolineError(f"{path.name} has more than {MAX_COLUMNS} channels. Export fewer. {_TRIALS_ADVICE}")
    if not _numeric_names(tables):
        beside = f" (only {listed(contents.skipped)})" if contents.skipped else ""
        raise MyolineError(f"{path.name} holds no sampled signal{beside}. Export samples x channels as numbers.")
    assign_roles(tables)
    candidates = tables if stream is None else [_stream_named(str(stream), tables, path)]
    notes = []
    if channels is not None:
        table, taken = columns_named([channels] if isinstance(channels, str) else channels, candidates, path.name)
    else:
        table = max(candidates, key=_rank) if len(candidates) > 1 else candidates[0]
        taken = emg_columns(table)
        others = [
            f"{other.name!r} ({len(emg_columns(other))})"
            for other in candidates
            if other is not table and (_signals(other) or any(column.role is Role.EMG for column in other.columns))
        ]
        if others:
            is_largest = len(taken) >= max(len(_signals(other)) for other in candidates)
            most = "EMG channels" if is_largest else "channels that say EMG or name a muscle"
            notes.append(
                f"Took stream {table.name!r}, which has the most {most} ({len(taken)}). "
                f"For another, pass --stream (stream= in Python): {listed(others)}."
            )
    if len(taken) > MAX_CHANNELS:
        raise MyolineError(
            f"{path.name} has {len(taken)} channels, and the limit is {MAX_CHANNELS}. "
            f"Choose some with --channels. {_TRIALS_ADVICE if table.lies_in_rows else ROWS_ADVICE}"
        )
    return Selection(path, contents, table, taken, channels is not None, fs, notes + table.notes)


def emg_columns(table: Table) -> list[int]:
    return [i for i, column in enumerate(table.columns) if column.role in (Role.EMG, Role.UNKNOWN)]


def _signals(table: Table) -> list[Column]:
    """The EMG columns, without those whose first values are a ramp or slow."""
    columns = [table.columns[i] for i in emg_columns(table)]
    if not columns or not table.head.size:
        return columns
    shapes, head = Shapes(len(columns)), table.head[emg_columns(table), :_GLANCE_ROWS]
    shapes.add(np.where(np.isinf(head), np.nan, head))
    is_other = shapes.ramps() | shapes.slow(table.fs or _USUAL_RATE_HZ, [column.unit for column in columns], 0)
    return [column for column, other in zip(columns, is_other, strict=True) if not other]


def _rank(table: Table) -> tuple[int, int, int, float]:
    """Channels that say EMG or name muscles count before those that are taken on trust, unless there is just one."""
    signals = _signals(table)
    named = sum(column.role is Role.EMG for column in signals)
    return named * (named > 1), len(signals), len(emg_columns(table)), table.fs or 0


def _numeric_names(tables: Sequence[Table]) -> list[str]:
    return [column.name for table in tables for column in table.columns if column.role is not Role.TEXT]


def _stream_named(name: str, tables: list[Table], path: Path) -> Table:
    """By its name or, failing that, by its rate to the nearest hertz."""
    wanted = name.strip().casefold()
    matches = [table for table in tables if table.name == name]
    matches = matches or [table for table in tables if table.name.casefold() == wanted]
    if not matches and (fs := _hertz(wanted)):
        matches = [table for table in tables if abs((table.fs or _hertz(table.name)) - fs) < 0.5]
    if len(matches) != 1:
        raise MyolineError(
            f"{path.name} has no stream {name!r}. Choose one of: {listed([repr(table.name) for table in tables], 30)}."
        )
    return matches[0]


def _hertz(text: str) -> float:
    number = text.lower().removesuffix("hz").strip()
    return float(number) if number.replace(".", "", 1).isdecimal() else 0.0


def columns_named(names: Sequence[str], tables: list[Table], owner: str) -> tuple[Table, list[int]]:
    """Find the first table that has them all. `owner` is the file or the device, for a message."""
    if not isinstance(names, Sequence | set) and not hasattr(names, "__array__"):
        raise MyolineError(f"Pass the channels as a list of names, not {names!r}.")
    if not len(names):
        raise MyolineError("The list of channels is empty. Name some, or leave it out to take the EMG channels.")
    found = [[_index(str(name), table) for name in names] for table in tables]
    for table, indices in zip(tables, found, strict=True):
        taken = [i for i in indices if i is not None]
        if len(set(taken)) < len(taken):
            raise MyolineError("A channel is named twice. Name each once.")
        if len(taken) == len(names):
            return table, taken
    for position, name in enumerate(names):
        if all(indices[position] is None for indices in found):
            raise _no_channel(name, _numeric_names(tables), owner)
    streams = [repr(table.name) for table, indices in zip(tables, found, strict=True) if set(indices) != {None}]
    raise MyolineError(
        f"Those channels of {owner} are in different streams ({listed(streams)}), whose samples do not line up. "
        "Take one stream at a time."
    )


def _index(name: str, table: Table) -> int | None:
    numeric = {column.name: i for i, column in enumerate(table.columns) if column.role is not Role.TEXT}
    return numeric.get(_match(name, list(numeric)) or "")


def full_name(name: str, names: Sequence[str], owner: str) -> str:
    """The one of `names` that a user means, by the rule that `--channels` follows."""
    if (found := _match(name, names)) is None:
        raise _no_channel(name, names, owner)
    return found


def _match(name: str, names: Sequence[str]) -> str | None:
    """The exact name; else the one that is the same in any case, with or without its unit."""
    wanted = tidy_name(name).casefold()
    close = [own for own in names if wanted in (own.casefold(), split_unit(own)[0].casefold())]
    return name if name in names else close[0] if len(close) == 1 else None


def _no_channel(name: str, names: Sequence[str], owner: str) -> MyolineError:
    return MyolineError(f"{owner} has no channel {name!r}. Choose from: {listed(names, 30)}.")
