"""Keeping users' text as text in a spreadsheet, and reading it back."""

import re

_FORMULA = re.compile(r"[=+@\t\r-]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?(inf|nan)|-", re.IGNORECASE)
NEEDS_QUOTES = re.compile(r'[",\r\n]')


def as_text(cell: str) -> str:
    """Quote a CSV's cell if need be, and keep a spreadsheet from running it as a formula."""
    if _FORMULA.match(cell) and not _NUMBER.fullmatch(cell):
        cell = f"'{cell}"
    return '"' + cell.replace('"', '""') + '"' if NEEDS_QUOTES.search(cell) else cell


def guarded(name: str) -> str:
    """With a `'` before what a spreadsheet would run as a formula, and before what `unguarded` would shorten."""
    return f"'{name}" if _FORMULA.match(name.lstrip("'")) else name


def unguarded(name: str) -> str:
    """Without the `'` that keeps a spreadsheet from running a name as a formula."""
    return name[1:] if name.startswith("'") and guarded(name) != name else name
