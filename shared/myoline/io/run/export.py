"""Writing one signal of a recorded run to a file, a block at a time."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Block, listed
from myoline.io.formats.run import table_of
from myoline.io.formats.table import RUN_SUFFIX, suffix_of
from myoline.io.markers import tidy_events
from myoline.io.roles import assign_roles
from myoline.io.run.folder import run_file
from myoline.io.run.reader import Outline, choose, outlines
from myoline.io.writer import check_target, write_sheet
from myoline.io.writers.sheet import Sheet


def export_run(run: Path, target: Path, name: str | None, part: str) -> tuple[Outline, list[str]]:
    """Return the stream that was written, and warnings."""
    if suffix_of(path := run_file(run)) != RUN_SUFFIX:
        what = "is not a recorded run" if run.exists() else "does not exist"
        raise MyolineError(f"{run} {what}. Pass the folder that `myoline up --out` wrote, or its run.mcap.")
    check_target(target, [path])
    if target.resolve() == path.resolve().with_name("events.csv"):
        raise MyolineError(f"{target} holds the run's brakings, and is never overwritten. Choose another output.")
    streams = {name: outline for name, outline in outlines(path).items() if outline.n_samples}
    if len(streams) > 1 if name is None else streams and name not in streams:
        fault = f"has {len(streams)} streams" if name is None else f"has no stream {name!r}"
        raise MyolineError(f"{run} {fault}. Pass --stream with one of: {listed(list(streams), 64)}.")
    # A run does not say where its source is, but the stream of a file has that file's name.
    if target.exists() and target.stem in streams:
        raise MyolineError(
            f"{target} may be the recording that this run was made from, so it is not overwritten. "
            f"Choose another output, such as {target.with_stem(f'{target.stem}-{part}')}."
        )
    outline, _ = choose(path, streams, f"{name or ''}/{part}")
    if part == "truth" and not outline.has_truth:
        raise MyolineError(
            f"No noise was added in {run}, so it holds no truth. For what was recorded, pass --part input."
        )
    table = table_of(path, outline, part)
    assign_roles([table])  # which gives each column a name of its own
    timeline, emg = outline.timeline(), list(range(len(outline.stream.channels)))
    events = tidy_events(table.events, timeline.fs)
    lost = 0

    def counted() -> Iterator[Block]:
        """A gap may be a few NaN inside a chunk, which the outline does not list."""
        nonlocal lost
        for block in table.blocks():
            lost += int(np.isnan(block.values[: len(emg)]).any(axis=0).sum())
            yield block

    sheet = Sheet(table.columns, emg, timeline, counted(), events=events, start=outline.start)
    notes = table.notes + write_sheet(target, sheet)
    if lost:
        notes.append(f"The run lost {lost / timeline.fs:.3f} s in gaps. Those samples are written as missing.")
    if unknown := sum(not gap.n_samples for gap in outline.gaps):
        notes.append(f"Its times do not count {unknown} gap{'s' * (unknown > 1)} of unknown length.")
    return outline, notes
