"""BIOPAC AcqKnowledge."""

from pathlib import Path

from myoline.errors import import_extra
from myoline.io.contents import Column, Contents, Table, array_blocks, group_by_rate


def load(path: Path) -> Contents:
    channels = import_extra("bioread", "acq", "Reading a BIOPAC file").read_file(str(path)).channels
    tables = []
    for fs, indices in group_by_rate(channel.samples_per_second for channel in channels).items():
        group = [channels[i] for i in indices]
        columns = [Column(channel.name, channel.units) for channel in group]
        tables.append(Table(columns, array_blocks([channel.data for channel in group]), fs))
    return Contents("BIOPAC AcqKnowledge", tables)
