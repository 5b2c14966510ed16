"""Which of a device's columns make up its stream."""

from dataclasses import dataclass

from myoline.errors import MyolineError
from myoline.io.contents import Column, Table, listed
from myoline.io.roles import assign_roles
from myoline.io.selection import columns_named, emg_columns
from myoline.wire.messages_pb2 import Stream
from myoline_services.runtime.logs import log
from myoline_services.settings import Settings


@dataclass(frozen=True)
class Chosen:
    rows: list[int]
    """Of the channels, and then of the references."""
    names: list[str]
    """Of the channels alone, as are the units."""
    units: list[str]
    has_pedal: bool

    def stream(self, name: str, fs: float, live: bool) -> Stream:
        n_references = len(self.rows) - len(self.names)
        return Stream(id=name, fs=fs, channels=self.names, units=self.units, live=live, n_references=n_references)

    def report(self, owner: str) -> None:
        log.info("%s: taking %s.", owner, listed(self.names))
        if self.has_pedal:
            log.warning("%s: the pedal of this source is left out, but not scored.", owner)


def described_table(columns: list[Column]) -> Table:
    """Give the columns their roles, by what the device says of them."""
    table = Table(columns, lambda: iter(()))
    assign_roles([table])
    return table


def choose_channels(table: Table, settings: Settings, owner: str) -> Chosen:
    """Take the channels that are named or, as of a file, those that are EMG."""
    references, pedal = (
        columns_named(names, [table], owner)[1] if names else []
        for names in (settings.reference, [settings.pedal] if settings.pedal else [])
    )
    rows = [row for row in emg_columns(table) if row not in references + pedal]
    rows = columns_named(settings.channels, [table], owner)[1] if settings.channels else rows
    if not rows:
        raise MyolineError(
            f"{owner} has no channel that looks like EMG. "
            f"Name the channels with --channels; it has: {listed([column.name for column in table.columns], 30)}."
        )
    taken = [table.columns[row] for row in rows]
    return Chosen(rows + references, [c.name for c in taken], [c.unit for c in taken], bool(pedal))
