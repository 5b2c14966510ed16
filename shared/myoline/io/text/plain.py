"""The layout of any table: names, perhaps with groups above and units below, and perhaps a rate in a comment."""

import re
from collections import Counter

from myoline.errors import MyolineError
from myoline.io.contents import Column
from myoline.io.text.cells import SPACES, Kind, kind_of, split
from myoline.io.text.head import Head, is_comment
from myoline.io.text.layout import NUMBER, Layout, cell_at, filled_forward, number_in, trimmed
from myoline.io.vocabulary import RATE, SECONDS, is_unit, words

_TO_VALUE = r"""[\s_"':=,;]{0,8}"""
_RATE = re.compile(
    rf"(?:(?<![a-z])(?:sampl[a-z]*[ _-]?(?:rate|freq[a-z]*)|srate|fs)|^\W*(?:frequency|rate)){_TO_VALUE}"
    rf"(?:[(\[]?(?P<before>k?)hz[)\]]?{_TO_VALUE})?(?P<number>{NUMBER}) ?(?P<after>khz)?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"(?:sampl[a-z]*[ _]?(?:interval|period)|^\W*(?:interval|dt)){_TO_VALUE}{NUMBER} ?([mu]?s)", re.I
)
_SHIMMER_KINDS = {"CAL", "RAW", "UNCAL"}


def plain_layout(head: Head, start: int | None = None) -> Layout:
    start = head.first_data_line() if start is None else start
    if _numbers_its_columns(head, start) or _RATE.search(head.lines[start]):
        start += 1
    rows = head.data_lines(start)
    widths = Counter(len(trimmed(head.cells(i))) for i in rows)
    width = max((size for size, count in widths.items() if count >= 0.1 * len(rows)), default=1)
    columns = [Column(name) for name in head.labels] or _named_columns(head, start, width)
    # A remark typed beside a row gets a column too; a row with more numbers than the others is damaged.
    remarks = [len(trimmed(head.cells(i))) for i in rows if Kind.NUMBER not in head.kinds(i)[width:]]
    columns += [Column("") for _ in range(len(columns), max([width, *remarks]))]
    layout = Layout("serial log" if head.rewrite else "table", start, columns, stated_rate(head, start))
    for i, column in enumerate(columns):
        if (
            layout.fs is None
            and RATE.match(words(column.name))
            and words(column.name) not in ("freq", "frequency", "rate")
        ):
            layout.fs = number_in(f"^{NUMBER}$", cell_at(head.cells(start), i))
    return layout


def stated_rate(head: Head, start: int) -> float | None:
    """From a line such as `# Sampling rate (Hz): 1000`, or from the cell under one such as `frequency`."""
    above = head.filled(0, start)
    for index, below in zip(above, [*above[1:], None], strict=False):
        line = head.lines[index][:2000]
        if match := _RATE.search(line):
            number = match["number"]
            if re.fullmatch(r"[1-9]\d?,\d{3}", number) and not (match["before"] or match["after"]):
                number = number.replace(",", "")
            elif head.separator == "," and '"' not in line:
                number = number.partition(",")[0]
            return float(number.replace(",", ".")) * (1000 if match["before"] or match["after"] else 1)
        if (match := _INTERVAL.search(line)) and (
            step := float(match[1].replace(",", ".")) * SECONDS[match[2].lower()]
        ):
            return float(f"{1 / step:.12g}")
        for i, cell in enumerate(head.cells(index) if below and len(line) < 2000 else ()):
            if RATE.match(words(cell)) and (fs := number_in(f"^{NUMBER}( ?hz)?$", cell_at(head.cells(below), i))):
                return fs
    return None


def _numbers_its_columns(head: Head, start: int) -> bool:
    """pandas names columns 0, 1, 2, and heads its index with an empty cell."""
    cells = head.cells(start)
    numbers = cells[1:] if cells[:1] == [""] else cells
    if any(not is_comment(head.lines[i]) for i in head.filled(0, start)) or len(cells) < 2:
        return False
    counted = numbers in ([str(first + i) for i in range(len(numbers))] for first in (0, 1))
    return counted and (not cells[0] or all("." in cell for cell in head.cells(start + 1) or [""]))


def _named_columns(head: Head, start: int, width: int) -> list[Column]:
    above = [i for i in head.filled(0, start)[-5:] if not head.text(i).lower().startswith(("sep=", "```"))]
    rows = [_header_cells(head, i, width) for i in above]
    units: list[str] = []
    while rows:
        cells = rows.pop()
        filled = [cell for cell in cells if cell]
        wide_enough = len(cells) == width or (len(filled) > 1 and 2 * len(filled) >= width)
        under_names = bool(rows) and len(rows[-1]) >= len(cells)
        if under_names and filled and 2 * sum(map(is_unit, filled)) > len(filled):
            units = units or cells
        elif not wide_enough or (under_names and set(filled) <= _SHIMMER_KINDS):
            continue
        elif len(cells) >= width:
            return _columns(cells, units, rows[-1] if rows else [])
        elif (
            len(cells) == width - 1
            and head.cells(start)[0] in ("0", "1")
            and head.cells(start + 1)[:1] in (["1"], ["2"])
        ):
            return _columns(["row", *cells], [], [])  # R leaves its row numbers unnamed
        elif (
            head.separator != SPACES
            and not is_comment(head.lines[above[len(rows)]])
            and Kind.NUMBER not in map(kind_of, cells)
        ):
            raise MyolineError(
                f"Line {above[len(rows)] + 1} of {head.source.path.name} names {len(cells)} columns, but the rows have "
                f"{width} cells. Name every column and, if the numbers have decimal commas, separate with semicolons."
            )
    return []


def _header_cells(head: Head, index: int, width: int) -> list[str]:
    """A line's cells, if it can be a row of names or units."""
    line = head.lines[index]
    if head.rewrite or _RATE.search(line[:200]) or _INTERVAL.search(line[:200]):
        return []
    if is_comment(line):
        line = line.lstrip("#%/ ")
        if re.search("[:=]", line) or (width == 1 and " " in line.strip()):
            return []
    cells = [cell.strip() for cell in split(line, head.separator)]
    if head.separator == SPACES and len(cells) != width:  # names with spaces in them
        ways = (re.split(r" {2,}|\t", line.strip()), re.findall(r"\S+(?: [(\[]\S*[)\]])?", line), line.split(","))
        cells = next((way for way in ways if len(way) == width), cells if '"' in line else [])
    return trimmed(cells)


def _columns(names: list[str], units: list[str], groups: list[str]) -> list[Column]:
    repeats = Counter(names)
    groups = filled_forward(groups, len(names))
    return [
        Column(
            f"{group}: {name}" if name and repeats[name] > 1 and len(set(groups)) > 1 and group else name,
            cell_at(units, i),
        )
        for i, (name, group) in enumerate(zip(names, groups, strict=True))
    ]
