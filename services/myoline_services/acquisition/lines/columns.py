"""What the fields of the lines are: their names, and which one keeps the time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoline.io.contents import Column, Role, Table, array_blocks
from myoline.io.rate import likely_unit
from myoline.io.roles import assign_roles, is_numbered
from myoline.io.timestamps import stated_unit
from myoline.signals import Signal
from myoline.timeline.counter import Counter, find_counter
from myoline.timeline.placing import fingerprints
from myoline_services.acquisition.channels import described_table
from myoline_services.acquisition.lines.form import Form, number
from myoline_services.acquisition.lines.splitter import UNREADABLE

_HEADER_REACH = 20  # lines before the first sample
_SPAN = 8  # rows, over which a clock that ticks more slowly than they come has still moved


@dataclass(frozen=True)
class Clock:
    column: int
    unit_s: float
    counter: Counter | None = None
    """If it wraps."""
    is_time: bool = False
    """Whether it shows the rate. A count does not."""


def find_header(form: Form, before: list[str], wanted: Sequence[str]) -> list[str] | None:
    """Where any two words would fit, as `Sensor ready` does, each must be a known name or one of those `wanted`."""
    found: list[tuple[int, list[str]]] = []
    for line in before[-_HEADER_REACH:]:
        names = [name.strip(' ":') for name in form.split(line.lstrip("# "))] if form.width > 1 else [line.strip('":')]
        names += [""] * (len(names) == form.width - 1 and bool(form.separator))  # the lines end in a separator
        if len(names) != form.width or UNREADABLE in line or any(n and number(n) is not None for n in names):
            continue
        columns = described_table([Column(name) for name in names]).columns
        asked = [name.casefold() for name in wanted]
        known = sum(c.role is not Role.UNKNOWN or is_numbered(c) or c.name.casefold() in asked for c in columns)
        if form.separator or (known == form.width and " " not in names[0].split("(")[0].strip()):
            found.append((known * (len(set(names)) == len(names)), names))
    return max(reversed(found), key=lambda pair: pair[0])[1] if found else None


def describe(names: Sequence[str] | None, rows: list[list[str]], fs: float) -> tuple[Table, Clock | None]:
    """Give each field a name and a role, by its first cells. Those with no name are `ch1`, `ch2` and so on."""
    numbers = [[number(cell) for cell in cells] for cells in zip(*rows, strict=True)]
    values = np.array(numbers, float)
    columns = [Column(name) for name in names or [""] * len(values)]
    unnamed = [column for column in columns if not column.name]
    for column, own, row in zip(columns, numbers, values, strict=True):
        if own.count(None) > np.isfinite(row).sum() or not (column.name or np.isfinite(row).any()):
            column.role = Role.TEXT
    table = Table(columns, array_blocks(values))
    assign_roles([table])
    clock = None
    for index, column in sorted(enumerate(columns), key=lambda pair: pair[1].role is not Role.COUNTER):
        if column.role in (Role.TIME, Role.COUNTER):
            own_clock = _clock(index, column, values, fs)
            clock = clock or own_clock
            if not own_clock and any(column is other for other in unnamed):
                column.role = Role.UNKNOWN  # an envelope that happens to rise
    if not names:
        for count, column in enumerate((c for c in columns if c.role not in (Role.TIME, Role.COUNTER, Role.TEXT)), 1):
            column.name = f"ch{count}"
    return table, clock


def _clock(index: int, column: Column, values: Signal, fs: float) -> Clock | None:
    """None unless the column moves on steadily."""
    stamps = values[index]
    span = max(1, min(_SPAN * round(max(1, fs / 1000)), len(stamps) // 4))
    moves = (stamps[span:] - stamps[:-span]) / span
    moves = moves[np.isfinite(moves)]
    step = float(np.median(moves)) if len(moves) else 0.0
    if step <= 0 or (column.name.startswith("col") and np.mean(abs(moves / step - 1) < 0.3) < 0.8):
        return None
    unit_s = stated_unit(column, stamps[np.isfinite(stamps)][0])
    if unit_s or (column.role is Role.TIME and step != 1):
        return Clock(index, unit_s or likely_unit(step, fs), is_time=True)
    counter = find_counter(stamps, fingerprints(np.delete(values, index, axis=0)))
    return Clock(index, 1 / (step * fs), counter if counter and counter.modulus else None)
