"""A recording's rows through a filter that needs the even grid of samples, a piece at a time, and back."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from myoline.signals import Signal
from myoline.timeline.regular import Regulariser, by_piece
from myoline.timeline.timeline import Piece, Timeline


def filtered_rows(
    timeline: Timeline,
    blocks: Iterable[Signal],
    bridged_s: float,
    filter_piece: Callable[[Piece, Iterator[Signal]], Iterator[Signal]],
) -> Iterator[Signal]:
    """`blocks` hold all the rows in their order, and so does the result. A gap longer than `bridged_s` ends a piece.

    `filter_piece` turns the blocks of a piece's samples into blocks of output, with no delay.
    """
    for piece, parts in by_piece(timeline.pieces(bridged_s), blocks):
        yield from _as_rows(timeline, piece, filter_piece(piece, _samples(timeline, piece, parts, bridged_s)))


def _samples(timeline: Timeline, piece: Piece, parts: Iterable[Signal], bridged_s: float) -> Iterator[Signal]:
    regulariser, n_channels = Regulariser(timeline, piece), 0
    for part in parts:
        n_channels = len(part)
        yield from regulariser.add(part)
    if piece.rows.stop < timeline.trials[piece.trial].stop:  # as in a service, the long gap's start is bridged too
        yield np.full((n_channels, int(bridged_s * timeline.fs)), np.nan, np.float32)


def _as_rows(timeline: Timeline, piece: Piece, outputs: Iterable[Signal]) -> Iterator[Signal]:
    """Give each row of the piece its sample, as soon as that has come."""
    row, first, kept = piece.rows.start, piece.samples.start, None
    for output in outputs:
        kept = output if kept is None or not kept.shape[1] else np.hstack([kept, output])
        while row < piece.rows.stop:
            samples = timeline.samples_of(range(row, min(piece.rows.stop, row + kept.shape[1]))) - first
            if not (count := int(np.searchsorted(np.maximum.accumulate(samples), kept.shape[1]))):
                break
            yield kept[:, samples[:count]]
            row += count
        unused = min(max(timeline.earliest_from(row) - first, 0), kept.shape[1])
        kept, first = kept[:, unused:], first + unused
