"""BrainFlow: no header. A packet number, the channels, and near the end a Unix time. The width names the board."""

from myoline.io.contents import Column, Role
from myoline.io.text.cells import Kind
from myoline.io.text.head import Head
from myoline.io.text.layout import Layout, trimmed

# From BoardShim.get_board_descr. Index of the timestamp: (boards, channels, rates).
_BOARDS = {
    3: ("gForce Dual", 2, (500.0,)),
    9: ("gForce Pro", 8, (500.0,)),
    13: ("Ganglion", 4, (200.0,)),
    22: ("Cyton", 8, (250.0, 1000.0)),
    23: ("Ganglion WiFi", 4, (1600.0,)),
    30: ("Cyton Daisy or synthetic", 16, (125.0, 250.0, 1000.0)),
    33: ("FreeEEG32", 32, (512.0,)),
}


def brainflow(head: Head) -> Layout | None:
    start = head.first_data_line()
    cells = trimmed(head.cells(start))
    if set(head.kinds(start)[: len(cells)]) != {Kind.NUMBER}:
        return None
    if any(len(trimmed(head.cells(i))) >= len(cells) for i in head.filled(0, start)):
        return None  # it has names
    notation = head.notation([start])
    values = [notation.number(cell) or 0.0 for cell in cells]
    clock = next((i for i in (len(cells) - 2, len(cells) - 1) if i in _BOARDS and 1e9 < values[i] < 4e9), None)
    if clock is None or not values[0].is_integer() or (clock < 13 and clock != len(cells) - 2):
        return None
    board, count, rates = _BOARDS[clock]
    columns = [Column("", role=Role.OTHER, why="auxiliary") for _ in cells]
    # A Ganglion's packet number also codes the kind of packet, so it does not count samples.
    columns[0] = Column("package_num", role=Role.OTHER if "Ganglion" in board else Role.COUNTER, why="packet number")
    columns[1 : 1 + count] = [Column("", "counts" if "gForce" in board else "uV", Role.EMG) for _ in range(count)]
    columns[clock:] = [Column("timestamp", "s", Role.TIME), Column("marker")][: len(cells) - clock]
    return Layout(f"BrainFlow ({board})", start, columns, nominal_rates=rates)
