"""A stream of any readable file, and beside it the copy that `myoline clean` wrote."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from myoline.cleaning.page.axis import Axis
from myoline.cleaning.sample import is_simulated
from myoline.errors import MyolineError
from myoline.io.contents import Role, listed
from myoline.io.selection import Selection, select
from myoline.io.survey import Survey, first_rate, survey
from myoline.signals import Signal
from myoline.timeline.regular import Regulariser, by_piece
from myoline.viewer.lane import Lane, Spool
from myoline.viewer.review import Review, Span, gap_in_words
from myoline.wire.samples import BRIDGED_GAP_S


def review_file(selection: Selection, cleaned: Path | None, spool: Spool, progress: Callable[[float], None]) -> Review:
    found = _surveyed(selection)
    copy = cleaned and _copy_of(found, cleaned)
    axis, selection = Axis(found.timeline), found.selection
    columns, channels = selection.table.columns, selection.channels
    lanes = {"recorded": _lane(found, axis, spool, progress)}
    review = Review(axis, channels, [columns[i].unit for i in selection.taken], lanes, notes=list(found.notes))
    review.events, review.gaps, review.is_simulated = found.events, _gaps(found, axis), is_simulated(channels)
    review.facts.append(f"Read as {selection.contents.format}.")
    if copy:
        lanes["cleaned"] = _lane(copy, axis, spool, progress)
        review.facts.append(f"The cleaned signal is that of {copy.selection.path.name}.")
        if copy.selection.channels != channels:
            review.notes.append(
                f"The channels of {copy.selection.path.name} have other names, and are paired in order."
            )
    unseen = (Role.TIME, Role.COUNTER, Role.TEXT)
    if left := [
        column.name for i, column in enumerate(columns) if i not in selection.taken and column.role not in unseen
    ]:
        review.facts.append(f"Not shown, unless --channels names them: {listed(left, 6)}.")
    return review


def _surveyed(selection: Selection) -> Survey:
    selection.check_emg()
    if not (selection.fs or selection.table.fs):
        _ = first_rate(selection).fs  # refuses a long file at once
    found = survey(selection)
    found.selection.check_emg()
    if not found.n_samples:
        raise MyolineError(f"{selection.path.name} holds no samples. Export it again.")
    _ = found.fs
    return found


def _copy_of(found: Survey, path: Path) -> Survey:
    selection, names = select(path, found.selection.fs, None, None), found.selection.channels
    indices = {column.name: i for i, column in enumerate(selection.table.columns)}
    if set(names) <= set(indices):
        selection = replace(selection, taken=[indices[name] for name in names], named=True)
    copy = _surveyed(selection)
    shapes = [(len(own.selection.taken), own.timeline.n_samples) for own in (copy, found)]
    if shapes[0] != shapes[1] or not math.isclose(copy.fs, found.fs, rel_tol=1e-3):
        theirs, ours = (
            f"{n} x {length} samples at {own.fs:g} Hz" for (n, length), own in zip(shapes, (copy, found), strict=True)
        )
        raise MyolineError(
            f"{path.name} has {theirs}, and {found.selection.path.name} has {ours}, so they do not line up. "
            "Pass --cleaned the file that `myoline clean` made of this one."
        )
    return copy


def _lane(found: Survey, axis: Axis, spool: Spool, progress: Callable[[float], None]) -> Lane:
    """`axis` may be that of another file of the same samples."""
    lane, timeline = Lane(len(found.selection.taken), spool), found.timeline
    starts = np.array([piece.samples.start for piece in axis.timeline.pieces(BRIDGED_GAP_S)])
    for piece, parts in by_piece(timeline.pieces(BRIDGED_GAP_S), _rows(found)):
        regulariser, first = Regulariser(timeline, piece), piece.samples.start
        for samples in (samples for part in parts for samples in regulariser.add(part)):
            stop = first + samples.shape[1]
            for i in np.flatnonzero((starts < stop) & (starts + axis.lengths > first)):
                begin, end = max(first, int(starts[i])), int(starts[i] + axis.lengths[i])
                with np.errstate(over="ignore", invalid="ignore"):  # beyond float32 counts as missing
                    lane.put(int(axis.firsts[i] + begin - starts[i]), samples[:, begin - first : end - first])
            progress((first := stop) / timeline.n_samples)
    lane.finish()
    return lane


def _rows(found: Survey) -> Iterator[Signal]:
    """Those that the survey counted, even if the file has grown since."""
    left = found.n_samples
    for block in found.selection.table.blocks():
        yield block.values[found.selection.taken, :left]
        if (left := left - block.values.shape[1]) <= 0:
            return


def _gaps(found: Survey, axis: Axis) -> list[Span]:
    timeline, spans = found.timeline, list[Span]()
    trial_starts = {trial.start for trial in timeline.trials}
    for gap in found.gaps:
        if gap.n_samples or gap.sample not in trial_starts:
            first = timeline.samples_of(range(gap.sample, gap.sample + 1))[0] - (0 if gap.in_signal else gap.n_samples)
            start, stop = axis.place(np.array([first, first + gap.n_samples])).tolist()
            spans.append((start, stop, gap_in_words(gap.n_samples, found.fs, gap.reason)))
    return sorted(spans)
