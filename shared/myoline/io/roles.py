"""Telling EMG from the other columns, by what the file says of them and, failing that, by their first values."""

import numpy as np

from myoline.io import vocabulary as known
from myoline.io.contents import Column, Role, Table, unique_names
from myoline.io.timestamps import runs_like_time
from myoline.timeline.counter import counts_up


def assign_roles(tables: list[Table]) -> None:
    """Give every column a name of its own and a role. UNKNOWN remains only where no column is marked as EMG."""
    for table, name in zip(tables, unique_names(known.tidy_name(table.name) for table in tables), strict=True):
        table.name = name
        names = (known.tidy_name(column.name) or f"col{i}" for i, column in enumerate(table.columns))
        for column, unique in zip(table.columns, unique_names(names), strict=True):
            column.name = unique
            column.unit = known.tidy_unit(column.unit) or known.split_unit(unique)[1]
            if column.role is Role.UNKNOWN:
                _by_name(column)
        _scalp_sites(table.columns)
        _false_clocks(table)
    marked = any(column.role is Role.EMG for table in tables for column in table.columns)
    for table in tables:
        _by_values(table)
        for column in table.columns:
            if column.role is Role.UNKNOWN and names_a_muscle(column):
                column.role = Role.EMG
            elif column.role is Role.UNKNOWN and marked:
                column.rule_out(Role.UNKNOWN.value)


def rule_out_by_type(column: Column) -> None:
    """For a channel of LSL or XDF, whose hint is its type."""
    kind = known.kind_named(known.words(column.hint), known.NEVER_EMG)
    if kind or column.hint.lower() in ("mocap", "gaze", "audio", "force", "stim"):
        column.rule_out(f"typed {column.hint}")


def names_a_muscle(column: Column) -> bool:
    return bool(known.MUSCLE.search(known.words(f"{column.name} {column.hint}")))


def is_numbered(column: Column) -> bool:
    return bool(known.NUMBERED.match(_words(column)))


def _words(column: Column) -> str:
    return known.words(known.split_unit(column.name)[0])


def names_time(column: Column) -> bool:
    bare, unit = known.split_unit(column.name)
    unit = known.tidy_unit(column.unit) or unit
    last = bare.rsplit(":", 1)[-1].rsplit(".", 1)[-1]  # `trial.t`
    named = any(known.TIME.search(known.words(text)) for text in (column.name, bare, last))
    return unit in ("s", "ms") or (named and unit not in ("V", "mV", "uV"))


def _by_name(column: Column) -> None:
    name = _words(column)
    says_emg = "emg" in column.name.lower() or "exg" in name.split()
    if names_time(column):
        column.role = Role.TIME
    elif known.COUNTER.match(name) and not known.MAY_BE_VALUES.match(name):
        column.role = Role.COUNTER
    elif kind := known.kind_named(known.words(column.name.rsplit(":", 1)[-1]), known.NEVER_EMG):
        column.rule_out(kind)
    elif known.is_other_unit(column.unit) and not (says_emg and column.unit == "%"):
        column.rule_out(f"measured in {column.unit}")
    elif known.RATE.match(name):
        column.rule_out("sample rate")
    elif says_emg:
        column.role = Role.EMG
    elif (kind := known.kind_named(name, known.SELDOM_EMG)) and (kind == "force" or not names_a_muscle(column)):
        column.rule_out(kind)
    elif "emg" in column.hint.lower():
        column.role = Role.EMG


def _scalp_sites(columns: list[Column]) -> None:
    """`C3` alone could be anything; beside `Cz` or `Fp1` it is EEG."""
    sites = [column for column in columns if column.role is Role.UNKNOWN and known.SCALP_SITE.fullmatch(column.name)]
    if any(column.name.lower().endswith("z") or column.name.lower().startswith("fp") for column in sites):
        for column in sites:
            column.rule_out("another body signal")


def _false_clocks(table: Table) -> None:
    """`TS` may be the triceps surae, and `index` a finger: no clock or counter falls as often as it rises."""
    for i, column in enumerate(table.columns):
        says_emg = "emg" in column.name.lower()
        if column.role in (Role.TIME, Role.COUNTER) and (says_emg or len(column.name) <= 5):
            values = table.head[i]
            if len(values) > 16 and np.mean(values[1:] < values[:-1]) > 0.3:
                column.role = Role.EMG if says_emg else Role.UNKNOWN


def _by_values(table: Table) -> None:
    """Find the time and counter columns that no name gives away."""
    unknown = [i for i, column in enumerate(table.columns) if column.role is Role.UNKNOWN]
    if len(table.columns) < 2:
        return
    for i in unknown:
        column = table.columns[i]
        if is_numbered(column) or names_a_muscle(column):
            continue
        values = table.head[i][np.isfinite(table.head[i])]
        named = bool(known.COUNTER.match(_words(column)))
        if len(values) < (3 if named else 8):
            continue
        if values[0] < 1e9 and counts_up(values):
            column.role = Role.COUNTER
        elif runs_like_time(values):
            column.role = Role.COUNTER if named else Role.TIME
