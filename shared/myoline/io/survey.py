"""One pass over a stream, in flat memory: its length, rate, gaps and faults."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Block, Role
from myoline.io.gaps import GapFinder, gap_warnings
from myoline.io.health import Health, fault_warnings
from myoline.io.rate import Rate, settle_rate
from myoline.io.roles import is_numbered
from myoline.io.selection import Selection
from myoline.timeline.gap import Gap

_UNREADABLE_SHARE = 0.01  # more than this is a way of writing numbers that is not understood, not a glitch


@dataclass
class Survey:
    selection: Selection
    rate: Rate
    n_samples: int = 0
    n_rows: int = 0
    """More than `n_samples` if other columns go on after the EMG ends."""
    gaps: list[Gap] = field(default_factory=list)
    faults: list[list[str]] = field(default_factory=list)
    """For each channel taken."""
    notes: list[str] = field(default_factory=list)

    @property
    def fs(self) -> float:
        if self.rate.fs is None:
            raise MyolineError(
                f"{self.selection.path.name} does not state its sample rate. {self.rate.source}"
                "Pass it with --fs, for example --fs 1000."
            )
        return self.rate.fs


def first_rate(selection: Selection) -> Survey:
    """Settle the rate from the first block alone, so that a long file can be refused at once."""
    finder = GapFinder(selection.table, selection.taken)
    for block in islice(selection.table.blocks(), 1):
        finder.add(block.values)
    finder.finish(finder.rows)
    return Survey(selection, settle_rate(selection.fs, selection.table, finder.clock))


def survey(selection: Selection, blocks: Iterable[Block] | None = None) -> Survey:
    """Pass `blocks` if they are in memory already."""
    table, taken = selection.table, selection.taken
    finder, health = GapFinder(table, taken), Health(len(taken))
    ends = np.zeros(len(table.columns), int)
    unreadable: dict[int, tuple[int, str]] = {}
    notes: dict[str, str] = {}
    for block in table.blocks() if blocks is None else blocks:
        filled = block.values.shape[1] if block.filled is None else block.filled
        ends = np.where(filled, finder.rows + filled, ends)
        for column, (count, first) in block.unreadable.items():
            before, first = unreadable.get(column, (0, first))
            unreadable[column] = before + count, first
        notes = block.notes | notes
        finder.add(block.values, block.gaps)
        if block.values.shape[1]:
            health.add(finite(block.values[taken]))
    if kept := _without_impostors(selection, health, finder.rows):
        return survey(replace(selection, taken=kept), blocks)

    timed = [] if finder.time_column is None else [finder.time_column]
    n_samples = int(ends[taken + timed].max(initial=0))
    for column in taken + timed:
        if column in unreadable:
            notes[f"column {column}"] = _unreadable_note(selection, column, *unreadable[column], n_samples)
    if taken and finder.rows and not selection.named and not health.count.any():
        raise MyolineError(f"The EMG columns of {selection.path.name} hold no numbers. Check the export.")
    gaps = finder.finish(n_samples)
    rate = settle_rate(selection.fs, selection.table, finder.clock)
    faults = health.faults(selection.channels, rate.fs or np.inf) if taken else []
    said = [*selection.notes, *notes.values(), *rate.notes, *gap_warnings(gaps, rate.fs)]
    if len(taken) > max(32, n_samples):
        said.append(f"It has {len(taken)} channels of {n_samples} samples. If each row is a channel, transpose it.")
    said += fault_warnings(selection.channels, faults)
    return Survey(selection, rate, n_samples, int(ends.max()), gaps, faults, said)


def finite(values: np.ndarray) -> np.ndarray:
    """Mark infinite samples as missing."""
    return np.where(np.isinf(values), np.nan, values)


def _without_impostors(selection: Selection, health: Health, n_rows: int) -> list[int] | None:
    """Drop columns that were taken on trust and prove to be empty or labels. None if there is nothing to drop."""
    if selection.named or not n_rows or not selection.taken:
        return None
    reasons = {}
    for index, count, stepping in zip(selection.taken, health.count, health.steps_like_a_label(), strict=True):
        column = selection.table.columns[index]
        if column.role is not Role.UNKNOWN or is_numbered(column):
            continue
        if not count:
            reasons[index] = "holds no numbers"
        elif stepping:
            reasons[index] = "steps between levels, as a marker does"
    if len(reasons) in (0, len(selection.taken)):
        return None
    for index, why in reasons.items():
        selection.table.columns[index].rule_out(why)
    return [index for index in selection.taken if index not in reasons]


def _unreadable_note(selection: Selection, column: int, count: int, first: str, n_samples: int) -> str:
    name = selection.table.columns[column].name
    what = f"{first} in column {name} is not a number" + (f", nor are {count - 1} more cells" if count > 1 else "")
    if column in selection.taken and count > max(2, _UNREADABLE_SHARE * n_samples):
        raise MyolineError(
            f"{selection.path.name}: {what}. Export plain numbers such as -1234.5, or leave it out with --channels."
        )
    return f"{what[0].upper()}{what[1:]}. Such a cell counts as missing."
