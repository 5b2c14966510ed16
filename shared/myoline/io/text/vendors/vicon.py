"""Vicon Nexus: sections, each a title, a rate, and rows of devices, names and units. EMG is under Devices."""

import re
from collections import Counter
from itertools import chain

from myoline.errors import MyolineError
from myoline.io.contents import Column, Role
from myoline.io.text.head import Head
from myoline.io.text.layout import NUMBER, Layout, cell_at, filled_forward, number_in, trimmed

_DEVICES = r'"?Devices[\s,;"]*$'
_OTHER_SECTION = r'"?(Trajectories|Model Outputs|Joints|Segments|Events|Gait Cycle Parameters)[\s,;"]*$'


def at_devices(head: Head) -> Head:
    """Return a head that starts at Devices, if the file starts with another section."""
    if head.find(_OTHER_SECTION, within=3) is None:
        return head
    for number, line in enumerate(chain.from_iterable(head.source)):
        if re.match(_DEVICES, line, re.IGNORECASE):
            return Head(head.source, number)
    raise MyolineError(
        f"{head.source.path.name} has no Devices section. Export from Nexus with the EMG devices ticked."
    )


def nexus(head: Head) -> Layout | None:
    title = head.find(_DEVICES, within=10)
    names_line = head.find(r"Frame\W+Sub Frame", within=20)
    if title is None or names_line is None or len(above := head.filled(title + 1, names_line)) < 2:
        return None
    names = trimmed(head.cells(names_line))
    devices = filled_forward(head.cells(above[-1]), len(names))
    below = head.filled(names_line + 1, names_line + 4)
    units = head.cells(below[0]) if below and not head.has_value(below[0]) else []
    repeats, marked = Counter(names), any("emg" in name.lower() for name in names)
    columns = [
        Column(f"{device}: {name}" if repeats[name] > 1 else name, cell_at(units, i), hint="" if marked else device)
        for i, (name, device) in enumerate(zip(names, devices, strict=True))
    ]
    for column in columns[:2]:
        column.role = Role.COUNTER
    start = below[0] + 1 if units else names_line + 1
    last_line = re.compile(f"{_DEVICES}|{_OTHER_SECTION}", re.IGNORECASE)
    return Layout("Vicon Nexus", start, columns, number_in(NUMBER, head.cells(above[-2])[0]), last_line=last_line)
