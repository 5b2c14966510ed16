"""Putting rows on the even grid of samples, with NaN for what was lost."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import numpy as np

from myoline.signals import Signal
from myoline.timeline.timeline import FILLED_GAP_S, Piece, Timeline

_BLOCK_VALUES = 1 << 20


def regular(timeline: Timeline, piece: Piece, rows: Signal) -> Signal:
    """`rows` is channels x all the rows of the recording. Return channels x the samples of the piece."""
    return np.hstack([rows[:, :0], *Regulariser(timeline, piece).add(rows[:, piece.rows.start : piece.rows.stop])])


def joined(timeline: Timeline, rows: Signal, marked: bool = False) -> Signal:
    """All the pieces end to end. With `marked`, the first sample of each later one is NaN."""
    parts = [regular(timeline, piece, rows) for piece in timeline.pieces(FILLED_GAP_S)]
    for part in parts[1:] if marked else ():
        part[:, 0] = np.nan
    return np.hstack(parts)


def by_piece(pieces: Sequence[Piece], blocks: Iterable[Signal]) -> Iterator[tuple[Piece, Iterator[Signal]]]:
    """Cut blocks of channels x rows where the pieces meet. Each piece's parts are views, to be read before the next."""

    def parts() -> Iterator[tuple[Piece, Signal]]:
        row = number = 0
        for block in blocks:
            while block.shape[1]:
                part, block = np.split(block, [pieces[number].rows.stop - row], axis=1)
                yield pieces[number], part
                row += part.shape[1]
                number += row == pieces[number].rows.stop

    return ((piece, (part for _, part in own)) for piece, own in groupby(parts(), lambda pair: pair[0]))


class Regulariser:
    """Takes the rows of a piece in their order. A sample waits until no later row can come before it."""

    def __init__(self, timeline: Timeline, piece: Piece) -> None:
        self._timeline, self._piece = timeline, piece
        self._row, self._sample = piece.rows.start, piece.samples.start
        self._waiting: tuple[np.ndarray, Signal] | None = None

    def add(self, rows: Signal) -> Iterator[Signal]:
        """Yield the samples that are now settled, in blocks of a bounded size."""
        samples = self._timeline.samples_of(range(self._row, self._row + rows.shape[1]))
        self._row += rows.shape[1]
        if self._waiting:
            samples, rows = np.append(self._waiting[0], samples), np.hstack([self._waiting[1], rows])
        if np.any(np.diff(samples) <= 0):
            samples, first = np.unique(samples, return_index=True)
            rows = rows[:, first]
        stop = (
            self._timeline.earliest_from(self._row) if self._row < self._piece.rows.stop else self._piece.samples.stop
        )
        self._waiting = (samples[samples >= stop], rows[:, samples >= stop]) if np.any(samples >= stop) else None
        while self._sample < stop:
            start, self._sample = self._sample, min(stop, self._sample + max(4096, _BLOCK_VALUES // len(rows)))
            own = slice(*np.searchsorted(samples, (start, self._sample)))
            if own.stop - own.start == self._sample - start:
                yield rows[:, own]
            else:
                block = np.full((len(rows), self._sample - start), np.nan, rows.dtype)
                block[:, samples[own] - start] = rows[:, own]
                yield block
