"""Reading the rows of a text file into blocks of numbers."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from myoline.io.contents import TIME_OF_DAY, Block, Column, Role
from myoline.io.text.cells import SPACES, Kind, clock_seconds, kind_of, split
from myoline.io.text.even_rows import EvenRows
from myoline.io.text.head import Head, is_comment
from myoline.io.text.layout import Layout, trimmed
from myoline.io.vocabulary import tidy_name

_STARTS_A_NUMBER = re.compile(r'[ \t"]*[+-]?\.?\d')
_BLANK = (
    "Line {} is blank. Such lines are skipped, so if they stand for missing samples, all later ones are too early. "
    "Write NaN for a missing sample."
)

Cells = list[Sequence[str]] | EvenRows
"""By column."""


class Rows:
    def __init__(self, head: Head, layout: Layout) -> None:
        self._head, self._layout = head, layout
        self._width = len(layout.columns)
        self._header = {head.lines[i].strip() for i in head.filled(0, layout.start)}
        sample = head.data_lines(layout.start)
        self._notation = head.notation(sample, whole=any(column.unit == "counts" for column in layout.columns))
        if self._notation.ambiguous:
            layout.notes.append(
                f"The comma in {self._notation.ambiguous} could mark decimals or thousands. It is read as "
                f"{self._notation.standard(self._notation.ambiguous)}. If that is wrong, export with decimal points."
            )
        self._clocks: set[int] = set()
        for i, column in enumerate(layout.columns):
            kinds = [kinds[i] for kinds in map(head.kinds, sample) if i < len(kinds) and kinds[i] is not Kind.EMPTY]
            if 2 * kinds.count(Kind.CLOCK) > len(kinds):
                column.role, column.unit, column.hint = Role.TIME, "s", TIME_OF_DAY
                self._clocks.add(i)
            elif kinds.count(Kind.WORD) > 0.8 * len(kinds):
                column.role = Role.TEXT
        self._numeric = [i for i, column in enumerate(layout.columns) if column.role is not Role.TEXT]
        self._is_timed = any(_tells_time(column) for column in layout.columns)
        self._start = layout.start
        while self._start > 1 and self._is_empty_row(head.lines[self._start - 1]):  # the first samples are missing
            self._start -= 1
        blank = [i for i in range(layout.start, sample[-1]) if not head.lines[i].strip()]
        self._is_spaced = len(blank) > 0.4 * (sample[-1] - layout.start)

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        """Read some of the layout's columns."""
        number, skip = 0, self._head.first_line + self._start
        blank = 0
        for lines in self._head.source:
            notes: dict[str, str] = {}
            first = max(0, skip - number)
            cells, numbers, ended = self._split(lines[first:], number + first + 1, notes)
            if self._width == 1 and not self._is_spaced:
                blank = blank or next(
                    (i for i, line in enumerate(lines[first:], number + first + 1) if not line.strip()), 0
                )
                if blank and numbers and numbers[-1] > blank:
                    notes["blank"] = _BLANK.format(blank)
            number += len(lines)
            if numbers:
                yield self._block(cells, numbers, columns, notes | self._head.source.notes)
            elif notes:
                yield Block(np.empty((len(columns), 0)), notes=notes)
            if ended:
                return

    def _split(self, lines: list[str], first: int, notes: dict[str, str]) -> tuple[Cells, Sequence[int], bool]:
        """Return the cells of the rows of data, their line numbers, and whether the table ends here."""
        if even := self._even(lines):
            return even, range(first, first + len(lines)), False
        rows: list[list[str]] = []
        numbers: list[int] = []
        separator, rewrite, last_line = self._head.separator, self._head.rewrite, self._layout.last_line
        for number, line in enumerate(map(rewrite, lines) if rewrite else lines, first):
            cells = split(line, separator)
            if not _STARTS_A_NUMBER.match(line):
                if last_line and last_line.match(line):
                    notes["section"] = f"The section from line {number} on ({_quoted(cells[0])}) is not read."
                    return list(zip(*rows, strict=True)), numbers, True
                if not self._is_data(line, cells, number, notes):
                    continue
            rows.append(cells if len(cells) == self._width else self._fitted(cells, number, notes))
            numbers.append(number)
        return list(zip(*rows, strict=True)), numbers, False

    def _even(self, lines: list[str]) -> EvenRows | None:
        thousands = self._notation.thousands
        if not lines or self._head.rewrite or thousands == "." or not all(map(_STARTS_A_NUMBER.match, lines)):
            return None
        not_numbers = self._clocks | (set(range(self._width)) - set(self._numeric))
        return EvenRows.of(lines, self._head.separator, self._width, not_numbers, not thousands)

    def _is_empty_row(self, line: str) -> bool:
        """Cells with nothing in them, as pandas writes missing samples. With a clock, to skip them shifts nothing."""
        cells = split(line, self._head.separator)
        is_written = '"' in line if self._width == 1 else self._head.separator != SPACES
        return is_written and not self._is_timed and len(cells) == self._width and not any(map(str.strip, cells))

    def _is_data(self, line: str, cells: list[str], number: int, notes: dict[str, str]) -> bool:
        if self._is_empty_row(line):
            return True
        if not any(map(str.strip, cells)) or line.strip() in self._header:
            return False
        if self._layout.header_line and self._layout.header_line(line):
            return False
        leads = self._numeric[:1] == [0]
        if is_comment(line) and (leads or len(cells) != self._width):
            return False
        kinds = (kind_of(cells[i]) for i in self._numeric if i < len(cells))
        first = next((kind for kind in kinds if kind is not Kind.EMPTY), None)
        # `Mean,0.5,0.3` is a footer; `ERR,0.5,0.3` under a signal's name is a row with a bad cell.
        is_label = leads and _tells_time(self._layout.columns[0]) and not re.search(r"\d", cells[0])
        if (first is Kind.WORD or (first is None and len(cells) < self._width and kind_of(cells[0]) is Kind.WORD)) and (
            (is_label and kind_of(cells[0]) is Kind.WORD)
            or (len(cells) != self._width and Kind.NUMBER not in map(kind_of, cells))
        ):
            notes.setdefault("text", f"Line {number} ({_quoted(line)}) is not a row of data. Such lines are skipped.")
            return False
        return True

    def _fitted(self, cells: list[str], number: int, notes: dict[str, str]) -> list[str]:
        """Pad or cut a row. If its cells may have slipped into other columns, none of them is trusted."""
        extra = trimmed([cell.strip() for cell in cells[self._width :]])
        if extra and self._layout.columns[-1].role is Role.TEXT:
            return [*cells[: self._width - 1], " ".join([cells[self._width - 1], *extra])]
        short = self._head.separator == SPACES and len(cells) <= max(self._numeric, default=0)
        if short or Kind.NUMBER in map(kind_of, extra):
            notes.setdefault(
                "width", f"Line {number} has {len(cells)} cells, not {self._width}. Such a row counts as missing."
            )
            return ["nan" if i in self._numeric else "" for i in range(self._width)]
        if extra:
            notes.setdefault(
                "extra", f"Line {number} has text past the last column ({_quoted(extra[0])}), which is left out."
            )
        return cells[: self._width] + [""] * (self._width - len(cells))

    def _block(self, cells: Cells, numbers: Sequence[int], columns: Sequence[int], notes: dict[str, str]) -> Block:
        values, filled = np.full((len(columns), len(numbers)), np.nan), np.zeros(len(columns), int)
        block = Block(values, partial(self._standard, cells, columns), filled, notes=notes)
        padding, known = len(numbers), cells.numbers if isinstance(cells, EvenRows) else {}
        for position, index in enumerate(columns):
            column = self._layout.columns[index]
            if index in known and column.role is not Role.TEXT:
                values[position], filled[position] = known[index], len(numbers)
            else:
                texts = cells[index]
                filled[position] = next((len(texts) - i for i, text in enumerate(reversed(texts)) if text.strip()), 0)
                if column.role is Role.TEXT or not filled[position]:
                    continue
                values[position], bad = self._numbers(texts, clock_seconds if index in self._clocks else None)
                if bad:
                    block.unreadable[position] = len(bad), f"{_quoted(texts[bad[0]])} on line {numbers[bad[0]]}"
            # Some exports pad a slower channel, and its own time, with zeros.
            if self._layout.rates and column.role is Role.TIME and not np.any(values[position] < 0):
                is_first = numbers[0] <= self._head.first_line + self._layout.start + 1
                padding = int(np.flatnonzero(values[position]).max(initial=is_first - 1)) + 1
            values[position, padding:], filled[position] = np.nan, min(filled[position], padding)
        return block

    def _numbers(
        self, texts: Sequence[str], parse: Callable[[str], float | None] | None
    ) -> tuple[np.ndarray, list[int]]:
        """Return the values, and the rows of the cells that are not numbers."""
        if parse is None and self._notation.thousands != ".":
            try:
                return np.array(texts, np.float64), []
            except ValueError:
                pass
            try:
                if not self._notation.thousands:
                    return np.array([text.strip().replace(",", ".") or "nan" for text in texts], np.float64), []
            except ValueError:
                pass
        known = {text: (parse or self._notation.number)(text) for text in set(texts)}
        found = [known[text] for text in texts]
        values = np.array([math.nan if value is None else value for value in found])
        return values, [i for i, value in enumerate(found) if value is None]

    def _standard(self, cells: Cells, columns: Sequence[int], position: int) -> list[str]:
        """A column's cells as they are, but that its numbers get a decimal point."""
        texts = [text.strip() for text in cells[columns[position]]]
        if self._layout.columns[columns[position]].role is Role.TEXT:
            return texts
        if not self._notation.thousands and re.fullmatch(r"[\d.eE+-]*", "".join(texts), re.ASCII):
            return texts
        return [self._notation.standard(text) if kind_of(text) is Kind.NUMBER else text for text in texts]


def _tells_time(column: Column) -> bool:
    return column.role in (Role.TIME, Role.COUNTER)


def _quoted(text: str) -> str:
    return repr(tidy_name(text[:40]))
