"""A run that the platform recorded."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path

import numpy as np

from myoline.io.contents import Block, Column, Contents, Role, Table
from myoline.io.run.reader import Outline, blocks, choose, cut_short, outlines


def load(path: Path, stream: str | None) -> Contents:
    table = table_of(path, *choose(path, outlines(path), stream))
    table.name = stream or "input"
    return Contents("Myoline run", [table])


def table_of(path: Path, outline: Outline, part: str) -> Table:
    stream, timeline, others = outline.stream, outline.timeline(), outline.others()
    columns = [Column(name, unit, Role.EMG) for name, unit in zip(stream.channels, outline.units, strict=True)]
    rows = [*range(len(columns)), *others.values()]
    columns += [Column(name, role=Role.OTHER) for name in others]

    def own_blocks() -> Iterator[Block]:
        for number, values in enumerate(blocks(path, outline, part)):
            with np.errstate(invalid="ignore"):  # a signalling NaN
                block = Block(values[rows].astype(np.float64), gaps=[] if number else list(outline.gaps))
            yield block

    table = Table(columns, own_blocks, stream.fs, timeline=timeline, events=outline.events(timeline.clock))
    table.start = outline.start and outline.start - timedelta(seconds=float(timeline.clock.times_s[0]))
    if not outline.ended:
        table.notes.append(cut_short(outline.n_samples / stream.fs))
    return table
