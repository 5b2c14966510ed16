"""A run that the platform recorded."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

from myoline.io.contents import Block, Column, Contents, Role, Table, array_blocks
from myoline.io.recording import details_of
from myoline.io.run.reader import cut_short, read_run


def load(path: Path, stream: str | None) -> Contents:
    run = read_run(path, stream)
    units = run.units or [""] * len(run.channels)
    columns = [Column(name, unit, Role.EMG) for name, unit in zip(run.channels, units, strict=True)]
    columns += [Column(name, role=Role.OTHER) for name in run.other]

    def blocks() -> Iterator[Block]:
        for number, block in enumerate(array_blocks([*run.signal, *run.other.values()])()):
            block.gaps = [] if number else list(run.gaps)
            yield block

    details = details_of(run)
    table = Table(columns, blocks, run.fs, stream or "input", timeline=details.timeline, events=run.events)
    table.start = run.start and run.start - timedelta(seconds=float(details.timeline.clock.times_s[0]))
    if details.is_cut_short:
        table.notes.append(cut_short(run.signal.shape[1] / run.fs))
    return Contents("Myoline run", [table])
