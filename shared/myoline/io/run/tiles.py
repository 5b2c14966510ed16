"""Gathering short stretches of samples into blocks of one length."""

from collections.abc import Iterator

import numpy as np

from myoline.signals import Samples, Signal


class Tiles:
    """Tile number n holds the samples from n x `length` on, with NaN where none was put. Only those in use exist."""

    def __init__(self, n_rows: int, length: int) -> None:
        self.n_rows, self.length = n_rows, length
        self._open: dict[int, Samples] = {}
        self._taken = 0

    def put(self, start: int, values: Signal, row: int = 0) -> None:
        """What lies before sample 0, or in a tile that has been taken, is left out."""
        at, stop = max(start, self._taken * self.length), start + values.shape[1]
        while at < stop:
            number, within = divmod(at, self.length)
            if number not in self._open:
                self._open[number] = self.empty()
            part = values[:, at - start : at - start + self.length - within]
            self._open[number][row : row + len(part), within : within + part.shape[1]] = part
            at += part.shape[1]

    def take(self, before: int | None = None) -> Iterator[tuple[int, Samples]]:
        """Give up the tiles that end by this sample, or else all of them, each with its number and in order."""
        stop = max(self._open, default=0) + 1 if before is None else before // self.length
        if stop > self._taken:
            self._taken = stop
            for number in sorted(number for number in self._open if number < stop):
                yield number, self._open.pop(number)

    def empty(self) -> Samples:
        return np.full((self.n_rows, self.length), np.nan, np.float32)
