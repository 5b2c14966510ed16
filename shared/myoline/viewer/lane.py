"""A signal of any length, kept so that a stretch of it can be read at any zoom."""

import tempfile
import threading
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from myoline.errors import MyolineError
from myoline.io.run.tiles import Tiles
from myoline.signals import Samples, Signal

TILE = 4096
_BIN_LEVEL = 8  # memory holds the range of each 2 ** 8 samples, which is 1/128 of their size
_BINS = TILE >> _BIN_LEVEL


class Spool:
    """A temporary file, which the system deletes however the process ends. Any thread may use it."""

    def __init__(self) -> None:
        self._lock, self._size = threading.Lock(), 0
        try:
            self._file = tempfile.TemporaryFile(prefix="myoline-view-")  # noqa: SIM115 - `close` does
        except OSError as error:
            raise _no_room(error) from error

    def append(self, values: Samples) -> int:
        """Return the index of the first value."""
        with self._lock:
            try:
                self._file.seek(4 * self._size)
                self._file.write(values.data)
                self._file.flush()
            except OSError as error:
                raise _no_room(error) from error
            self._size += values.size
            return self._size - values.size

    def read(self, first: int, count: int) -> Samples:
        with self._lock:
            self._file.seek(4 * first)
            return np.frombuffer(self._file.read(4 * count), np.float32)

    def close(self) -> None:
        with self._lock:
            self._file.close()


class Lane:
    """Put its samples in order, then `finish` it, and then read. What was never put is NaN, and takes no room."""

    def __init__(self, n_channels: int, spool: Spool) -> None:
        self._tiles, self._spool = Tiles(n_channels, TILE), spool
        self.stored: dict[int, int] = {}
        """For each tile that has samples, in order: where it lies in the spool."""
        self._ranges: list[Samples] = []  # for each of those: (lowest, highest) x channels x bins

    def put(self, place: int, values: Signal) -> None:
        self._store(place - TILE)
        self._tiles.put(place, values)

    def finish(self) -> None:
        self._store(None)

    def ranges(self, channel: int, level: int, first: int, count: int) -> Samples:
        """(lowest, highest) x `count` points from point `first` on, where a point is 2 ** `level` samples."""
        start, stop = first << level, (first + count) << level
        if level < _BIN_LEVEL:
            points = self._samples(channel, start, stop).reshape(count, -1)
            return np.array([np.fmin.reduce(points, axis=1), np.fmax.reduce(points, axis=1)])
        found = np.full((2, count), np.nan, np.float32)
        places, bins = self._bins
        own = slice(*np.searchsorted(places, (start, stop)))
        if own.stop > own.start:
            numbers, starts = np.unique((places[own] >> level) - first, return_index=True)
            found[0, numbers] = np.fmin.reduceat(bins[0, channel, own], starts)
            found[1, numbers] = np.fmax.reduceat(bins[1, channel, own], starts)
        return found

    @cached_property
    def _bins(self) -> tuple[NDArray[np.int64], Samples]:
        """Each bin's first sample, and (lowest, highest) x channels x bins."""
        places = np.add.outer(np.array(list(self.stored), np.int64) * TILE, np.arange(_BINS) << _BIN_LEVEL)
        return places.ravel(), np.concatenate([np.empty((2, self._tiles.n_rows, 0), np.float32), *self._ranges], axis=2)

    def _samples(self, channel: int, start: int, stop: int) -> Samples:
        numbers = range(start // TILE, -(-stop // TILE))
        tiles = np.full((len(numbers), TILE), np.nan, np.float32)
        for tile, number in zip(tiles, numbers, strict=True):
            if number in self.stored:
                tile[:] = self._spool.read(self.stored[number] + channel * TILE, TILE)
        return tiles.ravel()[start % TILE :][: stop - start]

    def _store(self, before: int | None) -> None:
        for number, tile in self._tiles.take(before):
            tile[np.isinf(tile)] = np.nan
            bins = tile.reshape(len(tile), _BINS, -1)
            self._ranges.append(np.array([np.fmin.reduce(bins, axis=2), np.fmax.reduce(bins, axis=2)]))
            self.stored[number] = self._spool.append(tile)


def _no_room(error: OSError) -> MyolineError:
    return MyolineError(
        f"Cannot keep the samples in the temporary folder: {error.strerror}. It takes 4 bytes for each. "
        "Free some space, or set the variable TMPDIR to a folder on a larger disk."
    )
