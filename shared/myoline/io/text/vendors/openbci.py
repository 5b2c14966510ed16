"""The OpenBCI GUI: `%` lines, then an index, the channels in microvolts, and auxiliary columns. Named from v5 on."""

from myoline.io.contents import Role
from myoline.io.text.head import Head
from myoline.io.text.layout import NUMBER, Layout, number_in
from myoline.io.text.plain import plain_layout

_BOARD_CHANNELS = (16, 8, 4)


def gui(head: Head) -> Layout | None:
    if head.find("% ?OpenBCI") is None:
        return None
    layout = plain_layout(head)
    layout.format = "OpenBCI GUI"
    signals = [column for column in layout.columns if "exg" in column.name.lower()]
    if not any(column.name for column in layout.columns):
        stated = number_in(rf"Number of channels = {NUMBER}", "\n".join(head.lines[: layout.start]))
        count = min(stated or next((n for n in _BOARD_CHANNELS if n < len(layout.columns) - 3), 4), len(layout.columns))
        signals = layout.columns[1 : 1 + int(count)]
        layout.columns[0].role = Role.COUNTER
    for column in signals:
        column.role, column.unit = Role.EMG, "uV"
    return layout
