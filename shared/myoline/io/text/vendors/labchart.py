"""LabChart: `Key=` lines before each block, then an unnamed time column, the channels, and now and then a comment."""

import re
from datetime import datetime, timedelta

from myoline.errors import MyolineError
from myoline.io.contents import Column, Role
from myoline.io.markers import COMMENTS
from myoline.io.text.cells import split
from myoline.io.text.head import Head
from myoline.io.text.layout import NUMBER, Layout, cell_at, number_in, trimmed
from myoline.io.text.plain import stated_rate

_KEY = re.compile(r'"?([A-Za-z]+)=')
_EXCEL_EPOCH = datetime(1899, 12, 30)


def labchart(head: Head) -> Layout | None:
    first = head.find("Interval=")
    if first is None or head.find("ChannelTitle=") is None:
        return None
    start = next((i for i in head.filled(first) if not _KEY.match(head.lines[i])), len(head.lines))
    header = dict(_entry(head.lines[i], head) for i in head.filled(first, start))
    titles = header.get("channeltitle", [])
    columns = []
    for i, title in enumerate(titles):
        named, ranged = cell_at(header.get("unitname", []), i), cell_at(header.get("range", []), i)
        columns.append(Column(title, named.strip("*") or ranged.partition(" ")[2]))
    cells = trimmed(head.cells(start))
    before = next((i for i, cell in enumerate(cells) if cell.startswith("#")), len(cells)) - len(titles)
    # The time, and the date before it, are options of the export.
    columns[:0] = [Column("date", role=Role.TEXT), Column("time", "s", Role.TIME)][max(0, 2 - before) :]
    columns.append(Column("comment", role=Role.TEXT, hint=COMMENTS))

    def header_line(line: str) -> bool:
        if not _KEY.match(line):
            return False
        key, values = _entry(line, head)
        if key in ("interval", "channeltitle", "unitname") and values != header.get(key):
            raise MyolineError(
                f"The blocks of {head.source.path.name} differ in rate, channels or units ({key} "
                f"{header.get(key)}, then {values}). Export them to separate files."
            )
        return True

    layout = Layout("LabChart", start, columns, stated_rate(head, start), header_line=header_line)
    days = number_in(f"^{NUMBER}$", cell_at(header.get("exceldatetime", []), 0))
    if days and days < 1e5 and header.get("timeformat") == ["StartOfBlock"]:
        layout.started = _EXCEL_EPOCH + timedelta(days=days)
    return layout


def _entry(line: str, head: Head) -> tuple[str, list[str]]:
    key, *values = (cell.strip() for cell in split(line, "\t" if "\t" in line else head.separator))
    return key.rstrip("=").lower(), trimmed(values)
