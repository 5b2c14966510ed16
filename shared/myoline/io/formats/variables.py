"""Finding the signals, with their names, units and rates, among the variables of a MAT or NPZ file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import MAX_COLUMNS, Column, Contents, Role, Table, array_blocks
from myoline.io.vocabulary import RATE, SECONDS, words
from myoline.timeline.clock import Clock
from myoline.timeline.event import Event
from myoline.timeline.timeline import Timeline

MAX_DEPTH = 8
FORMAT_VERSION = 1
"""Of the variables that `writers/arrays.py` saves, stored as `myoline_format`."""

_NAMES = re.compile(r"^(ch|chan|chans|channels?|col|columns?|muscles?|emg|signal)? ?(names?|labels?|titles?)?$|^clab$")
_UNITS = re.compile(r"^(y ?)?units?$")
_INTERVAL = re.compile(r"^(sampl\w* ?)?(interval|period)$|^(dt|isi)$")
_VALUES = re.compile(r"^(values?|data|x|y|signals?|samples|trial|arr)?$")

Scope = dict[str, Any]


@dataclass
class _Array:
    name: str
    rows: np.ndarray
    columns: list[Column]
    fs: float | None
    fs_name: str


def tables_from(kind: str, variables: Scope) -> Contents:
    """`variables` nests dicts (structs) and lists (cells) of arrays. Arrays of one length and rate make a table."""
    contents = Contents(kind, [])
    if "myoline_format" in variables:
        contents.tables.append(_own_table(variables))
        return contents
    groups: dict[tuple[int, float | None], list[_Array]] = {}
    for array in _arrays(variables, "", [], contents.skipped):
        groups.setdefault((array.rows.shape[1], array.fs), []).append(array)
    longest = max((length for length, _ in groups), default=0)
    for key in [key for key in groups if key[0] < max(longest / 200, min(32, longest))]:  # settings and results
        contents.skipped += [array.name for array in groups.pop(key)]
    rates = [fs for _, fs in groups]
    for (_, fs), arrays in groups.items():
        columns = [column for array in arrays for column in array.columns]
        rows = [row for array in arrays for row in array.rows]
        name = "" if fs and rates.count(fs) == 1 else arrays[0].name
        contents.tables.append(Table(columns, array_blocks(rows), fs, name, f"variable {arrays[0].fs_name}"))
    return contents


def _own_table(variables: Scope) -> Table:
    if (version := _number(variables["myoline_format"])) != FORMAT_VERSION:
        raise MyolineError(f"This file is in Myoline's format {version}, from a later release. Upgrade Myoline.")
    pairs = zip(_texts(variables["channels"]), _texts(variables["units"]), strict=True)
    columns = [Column(name, unit, Role.EMG) for name, unit in pairs]
    columns += [Column(name, role=Role.OTHER) for name in _texts(variables["other_channels"])]
    rows = [*variables["signal"], *variables["other"]]
    table = Table(columns, array_blocks(rows), _number(variables["fs"]), fs_source="variable fs")
    if "timeline_runs" in variables and table.fs:
        run_rows, run_samples = np.reshape(variables["timeline_runs"], (2, -1)).astype(np.int64)
        samples, times_s, steps_s, is_trial = np.reshape(variables["timeline_clock"], (4, -1))
        clock = Clock(samples.astype(np.int64), times_s, steps_s, samples[is_trial > 0].astype(np.int64))
        table.timeline = Timeline(table.fs, len(rows[0]), clock, run_rows, run_samples)
    if "event_labels" in variables:
        numbers = (np.ravel(variables[f"event_{name}"]).tolist() for name in ("onsets_s", "durations_s", "trials"))
        table.events = [Event(*event) for event in zip(_texts(variables["event_labels"]), *numbers, strict=True)]
    if "start" in variables:
        first_s = table.timeline.clock.times_s[0] if table.timeline else 0.0
        table.start = datetime.fromisoformat(_texts(variables["start"])[0]) - timedelta(seconds=first_s)
    return table


def _arrays(value: Any, path: str, scopes: list[Scope], skipped: list[str]) -> Iterator[_Array]:
    """`scopes` are the structs around the value, the nearest first."""
    if isinstance(value, dict) and len(scopes) <= MAX_DEPTH:
        for key, item in value.items():
            yield from _arrays(item, f"{path}.{key}".strip("."), [value, *scopes], skipped)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from _arrays(item, f"{path}{{{number}}}" if len(value) > 1 else path, scopes, skipped)
    elif not isinstance(value, np.ndarray):
        skipped.append(path)
    elif value.dtype.kind in "fiub" and (value.size > 1 or (value.ndim and _is_alone(scopes, path))):
        matrix = np.atleast_2d(value if value.ndim <= 2 else value.squeeze())
        if matrix.ndim > 2:
            skipped.append(f"{path or 'an array'} with {matrix.ndim} dimensions")
        elif min(matrix.shape) > MAX_COLUMNS:
            skipped.append(f"{path or 'an array'} with more than {MAX_COLUMNS} channels")
        else:
            yield _describe(matrix, path, scopes)


def _is_alone(scopes: list[Scope], path: str) -> bool:
    """Whether an array of one sample or none can only be the signal."""
    return len(scopes) == 1 and path in ("", "signal", "emg")


def _describe(matrix: np.ndarray, path: str, scopes: list[Scope]) -> _Array:
    parent, _, key = path.rpartition(".")
    holds_values = bool(_VALUES.match(words(key)))
    names = _lookup(_NAMES, scopes if holds_values or "emg" in key.lower() or min(matrix.shape) > 1 else [])
    if not matrix.size:
        matrix = matrix if len(matrix) else matrix.T
    elif len(matrix) > matrix.shape[1] and (matrix.shape[1] in map(len, names) or len(matrix) not in map(len, names)):
        matrix = matrix.T  # time is the longer axis, unless the names say otherwise
    count = len(matrix)
    labels = next((texts for texts in names if len(texts) == count), None)
    if labels is None and count == 1:
        labels = [parent if parent and key == "values" else path]
    elif labels is None:
        labels = [f"{path}_{number}" if path else "" for number in range(1, count + 1)]
    units = next((texts for texts in _lookup(_UNITS, scopes) if len(texts) in (1, count)), [""])
    if not holds_values and "emg" not in key.lower():
        units = [""]  # a struct's one unit is that of its signal, not of its time or its markers
    hint = path if len(set(labels)) == count and "emg" in path.lower() else ""
    columns = [Column(label, units[i % len(units)], hint=hint) for i, label in enumerate(labels)]
    return _Array(path, matrix, columns, *_rate(key, scopes))


def _rate(key: str, scopes: list[Scope]) -> tuple[float | None, str]:
    """The nearest rate or interval. `fs_emg` belongs to `emg` alone."""
    own = set(words(key).split())
    headers = [item for scope in scopes for item in scope.values() if _is_header(item)]
    for scope in scopes + headers:
        numbers = {name: number for name, item in scope.items() if (number := _number(item)) and number > 0}
        for ignored in (own, set()):
            for name, number in numbers.items():
                rest = [word for word in words(name).split() if word not in ignored]
                if (not ignored or len(rest) < len(words(name).split())) and RATE.match(" ".join(rest)):
                    return number, name
        for name, number in numbers.items():
            if _INTERVAL.match(words(name)):
                unit = (_texts(scope.get(f"{name}_units")) or ["s"])[0]
                return float(f"{1 / (number * SECONDS.get(unit, 1.0)):.12g}"), name
    return None, ""


def _is_header(item: Any) -> bool:
    """A struct of settings, such as `info.fs`, and not another channel with a rate of its own."""
    return isinstance(item, dict) and not any(
        isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size > 32 for value in item.values()
    )


def _lookup(pattern: re.Pattern[str], scopes: list[Scope]) -> list[list[str]]:
    """The lists of text under a matching name, the nearest first."""
    return [
        texts
        for scope in scopes
        for key, item in scope.items()
        if key and pattern.match(words(key)) and (texts := _texts(item))
    ]


def _texts(value: Any) -> list[str]:
    if isinstance(value, list) and all(
        isinstance(v, np.ndarray) and (v.dtype.kind in "US" or not v.size) for v in value
    ):
        return ["".join(_texts(item)) for item in value]
    if isinstance(value, np.ndarray) and value.dtype.kind in "US":
        return [
            (text.decode("utf-8", "replace") if isinstance(text, bytes) else text).strip()
            for text in value.ravel().tolist()
        ]
    return []


def _number(value: Any) -> float | None:
    return (
        float(value.item()) if isinstance(value, np.ndarray) and value.size == 1 and value.dtype.kind in "fiu" else None
    )
