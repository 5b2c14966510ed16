"""Reading a recording."""

import warnings
from collections.abc import Iterator, Sequence
from os import PathLike

import numpy as np

from myoline.errors import MyolineWarning
from myoline.io.contents import Block, Role
from myoline.io.paths import as_path
from myoline.io.recording import Details, Recording
from myoline.io.selection import select
from myoline.io.survey import finite, first_rate, survey
from myoline.signals import Signal


def read(
    path: str | PathLike[str], fs: float | None = None, channels: Sequence[str] | None = None, stream: str | None = None
) -> Recording:
    """Read the EMG channels of a file, in its own units, with its rows as they are.

    What you should know of the file, such as lost samples or a clipped channel, comes as a `MyolineWarning`.

    Parameters
    ----------
    path
        The file, in any format of docs/formats.md.
    fs
        The sample rate in hertz, for a file that does not state it. It overrules one that does.
    channels
        The names of the numeric columns to take, in place of those that are found to be EMG.
    stream
        Which to take, of a file that holds several streams or rates. `myoline info` lists them.

    Returns
    -------
    Recording
        The samples as channels x samples, with the rate, names, units, events and other columns.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> rec.channels, rec.fs, rec.signal.shape
    (['sim_tibialis', 'sim_soleus', 'sim_erector'], 1000.0, (3, 20000))
    """
    selection = select(as_path(path), fs, channels, stream)
    selection.check_emg()
    if not (selection.fs or selection.table.fs):
        _ = first_rate(selection).fs
    blocks: list[Signal] = []

    def keeping() -> Iterator[Block]:
        blocks.clear()
        for block in selection.table.blocks():
            blocks.append(block.values)
            yield block

    found = survey(selection, keeping)
    columns, taken = selection.table.columns, found.selection.taken
    rest = [i for i, column in enumerate(columns) if i not in taken and column.role is not Role.TEXT]
    signal, other = np.empty((len(taken), found.n_samples)), np.empty((len(rest), found.n_samples))
    start = 0
    while blocks:  # each block is freed as it is copied
        values = blocks.pop(0)[:, : found.n_samples - start]
        stop = start + values.shape[1]
        signal[:, start:stop], other[:, start:stop] = finite(values[taken]), values[rest]
        start = stop
    recording = Recording(
        signal,
        found.fs,
        found.selection.channels,
        [columns[i].unit for i in taken],
        found.gaps,
        {columns[i].name: row for i, row in zip(rest, other, strict=True)},
        selection.path.resolve(),
        found.events,
        found.start,
        Details(
            found.timeline,
            found.dropouts,
            selection.contents.edf_fields,
            {column.name: column for column in columns},
            origin=selection.table.origin,
        ),
    )
    for note in found.notes:
        warnings.warn(f"{selection.path.name}: {note}", MyolineWarning, stacklevel=2)
    return recording
