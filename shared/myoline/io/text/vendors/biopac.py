"""BIOPAC text: the interval, the count of channels, a line of name and one of unit for each, and a row of `CH1`..."""

import re

from myoline.io.contents import Column, Role
from myoline.io.text.head import Head
from myoline.io.text.layout import NUMBER, Layout, number_in, trimmed


def acqknowledge(head: Head) -> Layout | None:
    interval_line, count_line = head.find(rf"{NUMBER} ?msec/sample"), head.find(r"\d{1,4} channels?$")
    if interval_line is None or count_line is None:
        return None
    count = int(head.text(count_line).split()[0])
    start = count_line + 1 + 2 * count
    columns = [Column(head.text(i), head.text(i + 1)) for i in range(count_line + 1, start, 2)]
    codes = trimmed(head.cells(start))
    if any(re.fullmatch(r"CH\d+", code, re.IGNORECASE) for code in codes):
        start += 1
        if len(codes) > count:
            columns.insert(0, Column(codes[0], codes[0], Role.TIME))
        lengths = trimmed(head.cells(start))
        if all(re.fullmatch(r"\d+( samples)?", cell) for cell in lengths[-count:]) and not any(lengths[:-count]):
            start += 1
    elif len(codes) > count:
        columns.insert(0, Column("time", role=Role.TIME))
    interval_ms = number_in(NUMBER, head.text(interval_line))
    return Layout("BIOPAC text", start, columns, 1000 / interval_ms if interval_ms else None)
