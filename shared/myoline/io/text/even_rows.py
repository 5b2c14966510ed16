"""The quick way through lines that are all rows of one width, as nearly all of a long file is."""

from array import array
from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import repeat
from typing import Any

import numpy as np
import orjson

from myoline.io.text.cells import SPACES
from myoline.signals import Signal


class EvenRows:
    """Indexed by column, it gives the cells as text. They are split only if somebody asks."""

    def __init__(self, lines: list[str], separator: str | None, numbers: dict[int, Signal]) -> None:
        self._lines, self._separator = lines, separator
        self.numbers = numbers
        """The values of each column that has a number in every row."""

    @classmethod
    def of(
        cls, lines: list[str], separator: str | None, width: int, not_numbers: Collection[int], has_commas: bool
    ) -> "EvenRows | None":
        """None if a line needs a closer look. With `has_commas`, a comma inside a cell marks the decimals."""
        text = "".join(lines)
        if '"' in text or not text.isascii():
            return None
        separator = None if separator == SPACES else separator or "\0"
        first = lines[0].split(separator)
        if separator and len(first) > width:  # some exports end every row with a separator
            lines = [line.removesuffix(separator * (len(first) - width)) for line in lines]
        others = {*not_numbers, *(i for i, cell in enumerate(first[:width]) if not cell.strip())}
        standard = [line.replace(",", ".") for line in lines] if has_commas and separator != "," else lines
        try:
            if others or (values := _as_json(standard, separator, width)) is None:
                skipped: Any = dict.fromkeys(others, len)
                values = np.loadtxt(standard, comments=None, delimiter=separator, converters=skipped, ndmin=2)
        except ValueError:
            return None
        if values.shape != (len(lines), width):
            return None
        return cls(lines, separator, {i: column for i, column in enumerate(values.T) if i not in others})

    def __getitem__(self, column: int) -> Sequence[str]:
        if column < 2:  # where a time and a counter stand
            return [line.split(self._separator, column + 1)[column] for line in self._lines]
        return self._cells[column :: len(self._cells) // len(self._lines)]

    @cached_property
    def _cells(self) -> list[str]:
        return (self._separator or " ").join(self._lines).split(self._separator)


def _as_json(lines: list[str], separator: str | None, width: int) -> Signal | None:
    """Rows x columns, if every cell is a number as JSON writes it. orjson reads those three times as fast as NumPy."""
    if separator is None or set(map(str.count, lines, repeat(separator))) != {width - 1}:
        return None
    text = separator.join(lines).encode()
    if text.translate(None, b"0123456789.eE+- " + separator.encode()):
        return None
    try:
        numbers = orjson.loads(b"[%b]" % text.replace(separator.encode(), b","))
    except orjson.JSONDecodeError:
        return None
    return np.frombuffer(array("d", numbers)).reshape(-1, width)
