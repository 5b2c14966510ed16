"""Lines as samples. A garbled line keeps its place, so that later times are right."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

import numpy as np

from myoline.io.contents import Role, Table
from myoline.signals import Signal
from myoline_services.acquisition.intake import in_range
from myoline_services.acquisition.lines.columns import Clock, describe, find_header
from myoline_services.acquisition.lines.form import Form, count_numbers, number, usual_form
from myoline_services.runtime.logs import Tally, log
from myoline_services.settings import Settings

SAMPLE_LINES = 2000
"""The most that are looked at to learn the layout."""
_LEAST_DIGITS = 3  # of counts that ride on an offset, which is what shows two that have run together


@dataclass
class Layout:
    form: Form
    table: Table
    clock: Clock | None
    first: int
    """The index of the first line that is a sample."""
    samples: list[str]
    """The first lines that are."""


def learn_layout(lines: list[str], least: int, fs: float, settings: Settings) -> Layout | None:
    """None unless `least` or more of the lines, and nearly all that follow the first of them, are numbers alike."""
    lines = lines[:SAMPLE_LINES]
    if not (found := usual_form(lines, least)):
        return None
    form, first = found
    rows = {line: cells for line in lines[first:] if (cells := form.cells(line))}
    samples = [line for line in lines[first:] if line in rows]
    if not first and _is_cut([rows[line][0] for line in samples]):
        first, samples = 1, samples[1:]
    names = form.labels or find_header(form, lines[:first], [*settings.channels, *settings.reference])
    return Layout(form, *describe(names, [rows[line] for line in samples], fs), first, samples)


def _is_cut(first_cells: list[str]) -> bool:
    """`12` may be the end of `512`. It is taken to be, if it is shorter than all after it, and far outside them."""
    values = np.array([number(cell) for cell in first_cells], float)
    others = values[1:][np.isfinite(values[1:])]
    if len(others) < 20 or len(first_cells[0]) >= min(map(len, first_cells[1:])):
        return False
    return bool(abs(values[0] - np.median(others)) > np.ptp(others))


class LineReader:
    """`used` are the columns that must be readable."""

    def __init__(self, layout: Layout, used: Sequence[int], owner: str) -> None:
        self.form, self.clock, self._owner = layout.form, layout.clock, owner
        self._used = sorted({*used, *([self.clock.column] if self.clock else [])})
        self.line_length = fmean(map(len, layout.samples))
        self._n_numbers = fmean(map(count_numbers, layout.samples))
        self._n_digits = fmean(sum(map(str.isdigit, line)) for line in layout.samples)
        self._has_words = any(column.role is Role.TEXT for column in layout.table.columns)
        widths = [len(line) if line.isdigit() else 0 for line in layout.samples]
        usual = sorted(widths)[len(widths) // 20] if len(widths) >= 20 else 0
        self._run_together = 2 * usual if usual >= _LEAST_DIGITS else np.inf
        self._tally = Tally()
        for column, cell in zip(layout.table.columns, self.form.cells(layout.samples[0]) or [], strict=False):
            if column.role is Role.TEXT and count_numbers(cell):
                log.warning("%s: a field is left out, as it is not a plain number: %s", owner, shown(cell))

    def read(self, lines: list[str]) -> Signal:
        """Return all columns x samples. Those that are not used, and the samples of garbled lines, are NaN."""
        rows: list[list[float | None]] = []
        lost: list[float | None] = [None] * len(self._used)
        for line in lines:
            if self.clock and not line.strip(",;\t "):
                continue  # an empty row of a spreadsheet. If it stands for a sample, the clock shows that
            cells = self.form.cells(line)
            row = [number(cells[column]) for column in self._used] if cells else lost
            if None not in row and len(line) < self._run_together:
                rows.append(row)
            elif self.form.is_message(line) and not (self._has_words and count_numbers(line) > self._n_numbers / 2):
                self._tally.note("message", f"{self._owner} says: {shown(line)}")
            else:
                self._tally.note("garbled", f"{self._owner}: a garbled line counts as a gap: {shown(line)}")
                rows += [lost] * self._count_in(line)
        values = np.full((self.form.width, len(rows)), np.nan)
        values[self._used] = in_range(np.array(rows, float).reshape(len(rows), len(self._used)).T)
        return values

    def stamps(self, values: Signal) -> tuple[Signal, Signal | None]:
        """The times in seconds, and the counts, for a `LiveTimeline`."""
        assert self.clock
        own = values[self.clock.column]
        return (np.full(len(own), np.nan), own) if self.clock.counter else (own * self.clock.unit_s, None)

    def _count_in(self, line: str) -> int:
        """Lines whose end was lost have run together. If there is a clock, it shows that."""
        if self.clock:
            return 1
        by_digits = round(sum(map(str.isdigit, line)) / max(self._n_digits, 1))
        if self._n_numbers < 1.5:
            return max(1, by_digits)
        return max(1, min(by_digits, round((count_numbers(line) - 1) / (self._n_numbers - 1))))


def shown(line: str) -> str:
    """For a message, with nothing in it that a terminal would obey."""
    return ascii(line[:60].replace("\ufffd", "?")) + "..." * (len(line) > 60)


def example_of(lines: list[str], rest: str) -> str:
    """Say what came in place of lines of numbers."""
    if not lines or len(rest) > 3 * max(map(len, lines)):
        return f"it sent {shown(rest)}, and no end of line"
    return f"its last lines were {', '.join(map(shown, lines[-3:]))}"
