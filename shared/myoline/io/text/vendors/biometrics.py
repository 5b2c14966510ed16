"""Biometrics DataLOG: a line for each channel. A rate is stated only where a slow channel was raised to it."""

import re

from myoline.io.contents import Column
from myoline.io.text.head import Head
from myoline.io.text.layout import NUMBER, Layout, number_in

_CHANNEL = re.compile(
    r"(Channel \d+: '(?P<name>.*)'|(?P<digital>Digitals[^:]*):?)[^']*? values(.*?units: (?P<unit>[^,\s]*))?", re.I
)


def datalog(head: Head) -> Layout | None:
    first = head.find(r"Channel \d+: '.*'.* values")
    if first is None:
        return None
    columns: list[Column] = []
    fs = None
    for index in head.filled(first):
        text = head.text(index)[:500]
        if not (match := _CHANNEL.match(text)):
            return Layout("Biometrics DataLOG", index, columns, fs)
        columns.append(
            Column("Digital inputs" if match["digital"] else match["name"], (match["unit"] or "").strip("."))
        )
        fs = number_in(rf"{NUMBER} samples per second", text) or fs
    return Layout("Biometrics DataLOG", len(head.lines), columns, fs)
