"""Losses within a table's rows, which are empty samples and filler, and the warnings about every kind of gap."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from myoline.io.contents import listed
from myoline.signals import Signal
from myoline.timeline.gap import Gap, runs
from myoline.timeline.timeline import MAX_GAPS, Timeline

if TYPE_CHECKING:
    from myoline.timeline.dropouts import DropoutFinder

Dropouts = NDArray[np.int64]
"""For each run of filler: its channel, its first row, and the row after its last."""
NO_DROPOUTS: Dropouts = np.zeros((0, 3), np.int64)
FILLER = "filled with zeros or a held value"
_PADDING_S = 0.25  # a shorter run at the edge of a trial is how a program pads what it computed
_WARM_UP_ROWS = 4096
_MOSTLY = 0.5  # of a channel. More than this is not lost, but silenced on purpose


class HoleFinder:
    def __init__(self, fs: float, n_channels: int) -> None:
        self._fs, self._rows = fs, 0
        self._finder: DropoutFinder | None = None
        self._latest: Signal = np.zeros((n_channels, 0))
        self._declared: list[Gap] = []
        self._empty: list[list[int]] = []  # [start, stop)
        self._filled = [NO_DROPOUTS]
        self.notes: list[str] = []

    def add(self, signal: Signal, declared: Sequence[Gap]) -> None:
        self._declared += declared[: MAX_GAPS - len(self._declared)]
        for start, stop in runs(np.isnan(signal).any(axis=0)):
            if self._empty and self._empty[-1][1] == self._rows + start:
                self._empty[-1][1] = self._rows + stop
            elif len(self._empty) < MAX_GAPS:
                self._empty.append([self._rows + start, self._rows + stop])
        self._rows += signal.shape[1]
        if self._finder is None:
            signal = np.hstack([self._latest, signal])
            self._latest = signal[:, -_WARM_UP_ROWS:]
            if _may_hold_filler(signal):
                from myoline.timeline.dropouts import DropoutFinder  # loads numba, which most files do without

                self._finder = DropoutFinder(self._fs, len(signal))
        if self._finder:
            first_row = self._rows - signal.shape[1]
            self._filled.append(self._finder.runs(signal) + np.array([0, first_row, first_row]))

    def dropouts(self, names: Sequence[str], timeline: Timeline) -> Dropouts:
        lengths = self._finder.leads().tolist() if self._finder else []
        leads = [(channel, 0, length) for channel, length in enumerate(lengths) if length]
        found = np.vstack(self._filled)[::-1]  # a run that spans blocks is there in full at its last mention
        found = found[np.unique(found[:, :2], return_index=True, axis=0)[1]]
        at_edge = np.isin(found[:, 1:], [trial.stop for trial in timeline.trials]).any(axis=1)
        found = np.vstack([found[~at_edge | (found[:, 2] - found[:, 1] > _PADDING_S * timeline.fs)], *leads])
        silenced = np.bincount(found[:, 0], found[:, 2] - found[:, 1], len(names)) > _MOSTLY * self._rows
        if silenced.any():
            where = listed([name for name, is_silenced in zip(names, silenced, strict=True) if is_silenced])
            self.notes.append(
                f"Zeros or a held value for most of the time: {where}. If those samples were lost, write them as NaN."
            )
        return found[~silenced[found[:, 0]]]

    def gaps(self, n_rows: int, dropouts: Dropouts) -> list[Gap]:
        named = {gap.sample for gap in self._declared}
        spans: list[list[int]] = []
        for start, stop in sorted(dropouts[:, 1:].tolist()):
            if spans and start <= spans[-1][1]:
                spans[-1][1] = max(stop, spans[-1][1])
            else:
                spans.append([start, stop])
        found = [(start, stop, "no value") for start, stop in self._empty if start not in named]
        found += [(start, stop, FILLER) for start, stop in spans[:MAX_GAPS]]
        gaps = [Gap(start, min(stop, n_rows) - start, why, in_signal=True) for start, stop, why in found]
        return [gap for gap in self._declared + gaps if gap.sample < n_rows]


@np.errstate(all="ignore")
def _may_hold_filler(signal: Signal) -> bool:
    """Whether four samples in a row are equal, or a channel has a 0 far from all its other values."""
    same = signal[:, 1:] == signal[:, :-1]
    others = (row[(row != 0) & ~np.isnan(row)] for row in signal[(signal == 0).any(axis=1)])
    return bool((same[:, 2:] & same[:, 1:-1] & same[:, :-2]).any()) or any(
        len(x) and abs(x.mean()) > 2 * x.std() for x in others
    )


def without_filler(signal: Signal, dropouts: Dropouts, first_row: int = 0) -> Signal:
    """Make the filler NaN, in a copy of channels x the rows from `first_row` on."""
    own = dropouts[(dropouts[:, 2] > first_row) & (dropouts[:, 1] < first_row + signal.shape[1])]
    signal = signal.copy() if len(own) else signal
    for channel, start, stop in own.tolist():
        signal[channel, max(start - first_row, 0) : stop - first_row] = np.nan
    return signal


def gap_warnings(gaps: Sequence[Gap], timeline: Timeline, is_timed: bool) -> list[str]:
    """`is_timed` says that the rate is known."""
    notes, starts = [], {trial.start for trial in timeline.trials[1:]}
    kinds = (
        ("Missing values", "They are NaN, before and after cleaning."),
        ("Dropouts", "They are given as they are, and cleaned as missing."),
        (
            "Gaps",
            "The rows are given as they are, each with its own time in time_s. Myoline's commands allow for that.",
        ),
    )
    for number, (what, fate) in enumerate(kinds):
        some = [gap for gap in gaps if (gap.reason == FILLER if gap.in_signal else 2) == number]
        if some := [gap for gap in some if gap.n_samples or gap.sample not in starts]:
            first, count, total = some[0], len(some), sum(gap.n_samples for gap in some)
            if not first.in_signal:
                count, total = max(count, timeline.n_gaps), timeline.n_lost
            places = f"{'at least ' * (count == MAX_GAPS)}{count} place{'s' * (count > 1)}"
            size = f", {total} sample{'s' * (total > 1)} in all" if total else ""
            at_s = timeline.time_of(first.sample) - (0 if first.in_signal else first.n_samples / timeline.fs)
            where = f"sample {first.sample}" + (f", {at_s:.3f} s" if is_timed else "")
            why = f" ({first.reason})" if first.reason else ""
            notes.append(f"{what} in {places}{size}; the first at {where}{why}. {fate}")
    if starts:
        why = timeline.reason_before(min(starts))
        notes.append(
            f"It holds {len(starts) + 1} trials; the second begins at sample {min(starts)} ({why}). "
            "Myoline's commands take each by itself, and `trials` has their slices."
        )
    return notes
