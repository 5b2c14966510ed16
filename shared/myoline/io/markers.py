"""Events from the columns that mark them: triggers, labels, comments, and the Status channel of a BDF."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from myoline.io import vocabulary as known
from myoline.io.contents import MARKER, Block, Column, Role, Table, listed
from myoline.timeline.event import Event
from myoline.timeline.timeline import Timeline

COMMENTS = "numbered comments"
"""The hint of LabChart's column, where each comment follows `#` and its channel's number."""
STEPPING = "steps between levels, as a marker does"
MAX_EVENTS = 100_000
_COMMENT_LEAD = re.compile(r"(?:^|\s)#(?:\*|-?\d+)\s")
_TRIGGER_BITS = 0xFFFF  # of BioSemi's Status. The higher ones tell of the amplifier
_RESTLESS = 0.25  # of the rows. A column that changes more often is a signal, or a clock


@dataclass
class _Runs:
    """Of one column: the row at which each value begins. An empty value marks nothing."""

    column: Column
    rows: list[int] = field(default_factory=list)
    values: list[str] = field(default_factory=list)


class MarkerFinder:
    def __init__(self, table: Table, taken: Iterable[int] = ()) -> None:
        others = set(range(len(table.columns))) - set(taken)
        self._runs = {i: _Runs(table.columns[i]) for i in sorted(others) if marks_events(table.columns[i])}
        self._n_rows = 0
        self._restless: list[Column] = []

    def add(self, block: Block) -> None:
        first_row, self._n_rows = self._n_rows, self._n_rows + block.values.shape[1]
        for index, own in list(self._runs.items()) if block.values.shape[1] else ():
            values: np.ndarray = np.nan_to_num(block.values[index], posinf=0, neginf=0).round(3)
            if block.cells and (own.column.role is Role.TEXT or index in block.unreadable):
                values = np.array(block.cells(index), object)
            elif own.column.name == "Status":
                values = values.clip(-(2**40), 2**40).round().astype(np.int64) & _TRIGGER_BITS
            for row in [0, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()]:
                if own.values[-1:] != [text := _text(values[row])]:
                    own.rows.append(first_row + row)
                    own.values.append(text)
            if len(own.rows) > min(2 * MAX_EVENTS, max(16, _RESTLESS * self._n_rows)):
                self._restless.append(self._runs.pop(index).column)

    def events(self, timeline: Timeline) -> list[Event]:
        """Each run of one value is an event. Where several columns have some, a code is led by its column's name."""
        found = {own.column.name: list(_events(own, timeline)) for own in self._runs.values()}
        for own in self._runs.values():
            own.column.why = MARKER if found[own.column.name] and own.column.role is Role.TEXT else own.column.why
        is_shared = sum(map(bool, found.values())) > 1
        return [
            replace(event, label=f"{name} {event.label}") if is_shared and _is_code(event.label) else event
            for name, events in found.items()
            for event in events
        ]

    def notes(self, is_empty: bool) -> list[str]:
        """`is_empty` says that the recording has no events from anywhere else."""
        names = [column.name for column in self._restless if re.search("trig|mark|event", column.name, re.IGNORECASE)]
        return (
            [f"No events are read from {listed(names)}, whose values change too often."] if names and is_empty else []
        )


def marks_events(column: Column) -> bool:
    is_typed = column.why.startswith("typed") and re.search("stim|trig|mark|event", column.why, re.IGNORECASE)
    return column.role is Role.TEXT or column.why in (MARKER, STEPPING) or bool(is_typed)


def tidy_events(events: Iterable[Event], fs: float) -> list[Event]:
    """In order, with labels that can be printed, and once each though a file may have them in two places."""
    kept: dict[tuple[int, str, int], Event] = {}
    for event in events:
        if np.isfinite([event.onset_s, event.duration_s]).all() and len(kept) < MAX_EVENTS:
            label = known.tidy_name(event.label) or "event"
            kept.setdefault((event.trial, label, round(event.onset_s * fs * 4)), replace(event, label=label))
    return sorted(kept.values(), key=lambda event: (event.trial, event.onset_s))


def _text(value: object) -> str:
    text = value.strip() if isinstance(value, str) else f"{value:.10g}"
    return "" if re.fullmatch(r"-?0*\.?0*|nan|n/a|false|none", text, re.IGNORECASE) else text


def _is_code(label: str) -> bool:
    return bool(re.fullmatch(r"[\d.e+-]+", label))


def _events(own: _Runs, timeline: Timeline) -> Iterator[Event]:
    if len(own.rows) < 2:
        return  # one value throughout names the whole recording
    idle = own.values[0] if own.column.name == "Status" and "" not in own.values else ""
    for start, stop, value in zip(own.rows, [*own.rows[1:], timeline.n_rows], own.values, strict=True):
        if value in ("", idle) or start >= timeline.n_rows:
            continue
        for number in range(timeline.trial_at(start), timeline.trial_at(min(stop, timeline.n_rows) - 1) + 1):
            trial = timeline.trials[number]
            first_s, last_s = (timeline.time_of(row) for row in (max(start, trial.start), min(stop, trial.stop) - 1))
            duration_s = round(last_s - first_s + 1 / timeline.fs, 9) if last_s > first_s else 0.0
            labels = _COMMENT_LEAD.split(value) if own.column.hint == COMMENTS else [value]
            yield from (Event(label, first_s, duration_s, number) for label in labels if label)
