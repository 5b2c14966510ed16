"""The form of a line: its separator or its labels, and how many fields it has."""

import csv
import math
import re
from collections import Counter
from dataclasses import dataclass
from difflib import get_close_matches
from statistics import fmean

from myoline.io.text.serial_log import cells_of, pairs_of
from myoline_services.acquisition.lines.splitter import UNREADABLE

_MISSING = ("", "ovf", "na", "n/a", "null", "none")  # an Arduino prints `ovf` for a float that is too large
_WORD = re.compile(r"[^\W\d_]{3,}")
_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:[eE][+-]?\d+)?")
_USUAL_SHARE = 0.7
_BESIDE_DECIMAL_COMMAS = (";", "\t")


@dataclass(frozen=True)
class Form:
    width: int
    separator: str = ""
    """Empty for spaces, or a mix."""
    labels: tuple[str, ...] = ()
    rest: str = ""
    """What a labelled line holds beside its pairs, such as a unit."""

    def split(self, line: str) -> list[str]:
        if not self.separator:
            return cells_of(line)
        if '"' in line:
            return next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        return line.split(self.separator)

    def cells(self, line: str) -> list[str] | None:
        """None if the line is of another form. A labelled one may have more labels now and then."""
        if not self.labels:
            cells = self.split(line.replace(",", ".") if self.separator in _BESIDE_DECIMAL_COMMAS else line)
            return cells if len(cells) == self.width else None
        pairs, rest = pairs_of(line)
        known = [pair for pair in pairs if pair[0] in self.labels]
        fits = rest == self.rest and tuple(label for label, _ in known) == self.labels
        return [value for _, value in known] if fits else None

    def is_message(self, line: str) -> bool:
        """Whether a line that is no sample was never meant as one: `Ready`, `Battery 87%`, or the header again."""
        if line.startswith(("#", "//")) and line[1:].strip("/ ")[:2].isalpha():
            return True
        if UNREADABLE in line or not line.replace("\t", " ").isprintable():
            return False
        if self.labels and any(get_close_matches(label, self.labels, 1) for label, _ in pairs_of(line)[0]):
            return False
        return _is_wordy(line) or (len(set(line)) == 1 and line[0] in "-=*" and len(line) > 2)


def number(cell: str) -> float | None:
    """NaN if it is marked as missing, and None if it is unreadable."""
    try:
        return None if "_" in cell else float(cell)
    except ValueError:
        return math.nan if cell.strip(' "').lower() in _MISSING else None


def count_numbers(line: str) -> int:
    return len(_NUMBER.findall(line))


def usual_form(lines: list[str], least: int) -> tuple[Form, int] | None:
    """The form of nearly all the lines from some line on, which must be `least` or more, and that line's index."""
    forms = [_form_of(line) for line in lines]
    for form, _ in Counter(filter(None, forms)).most_common(1):
        meant = [index for index, line in enumerate(lines) if forms[index] == form or not form.is_message(line)]
        fits = [forms[index] == form for index in meant]
        # One that stands alone among the lines of a board's start is no sample.
        first = next((at for at, fit in enumerate(fits) if fit and fmean(fits[at : at + 10]) > 1 / 3), len(fits))
        if sum(fits[first:]) >= least and fmean(fits[first:]) >= _USUAL_SHARE:
            return form, meant[first]
    return None


def _form_of(line: str) -> Form | None:
    if UNREADABLE in line or line.startswith("#"):
        return None
    pairs, rest = pairs_of(line) if ":" in line or "=" in line else ([], "")
    if pairs and not any(map(str.isdigit, rest)):
        labels = tuple(label for label, _ in pairs)
        return Form(len(labels), labels=labels, rest=rest) if len(set(labels)) == len(labels) else None
    separator = next((separator for separator in "\t;," if separator in line), "")
    cells = Form(0, separator).split(line.replace(",", ".") if separator in _BESIDE_DECIMAL_COMMAS else line)
    if any(number(cell) is None and None not in map(number, cells_of(cell)) for cell in cells):
        separator, cells = "", cells_of(line)
    if not separator and None in map(number, cells) and _is_wordy(line):
        return None  # words may fill a column of a table, but between spaces they are a sentence
    return Form(len(cells), separator) if any(cell.strip() and number(cell) is not None for cell in cells) else None


def _is_wordy(line: str) -> bool:
    return bool(_WORD.search(line)) and sum(map(str.isalpha, line)) > sum(map(str.isdigit, line))
