"""The denoiser's chunks as blocks of cleaned samples, each sample at its own time."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from myoline.signals import Samples, Signal
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import is_loss, unpack
from myoline_services.observing.placing import Placer

MISSING = "samples are missing"


@dataclass(frozen=True, eq=False)
class Block:
    """Some consecutive cleaned samples of one stream, as `observe` gives them. It is never empty.

    Attributes
    ----------
    stream : str
        The stream's name.
    channels, units : list of str
        One of each for each row of `signal`. A unit is empty if the source gives none.
    fs : float
        The sample rate in Hz.
    time_s : numpy.ndarray
        Each sample's time on the source's clock, with the denoiser's delay taken off.
    signal : numpy.ndarray
        Channels x samples. A missing sample is NaN.
    gap : str
        Why samples are missing in this block, or empty if none is. When a source cannot tell how many it lost,
        this is the only sign.

    Examples
    --------
    >>> from myoline_services.api import observe
    >>> block = next(observe("cleaned"))  # doctest: +SKIP
    >>> block.signal.shape == (len(block.channels), len(block.time_s))  # doctest: +SKIP
    True
    """

    stream: str
    channels: list[str]
    units: list[str]
    fs: float
    time_s: Signal
    signal: Signal
    gap: str


class BlockMaker:
    """For one stream's name. Every sample from the first that came is given out once, if only as NaN."""

    def __init__(self, name: str, stream: Stream, placer: Placer) -> None:
        self._name, self._fs, self._placer = name, stream.fs, placer
        self._channels = list(stream.channels)
        self._units = list(stream.units) or [""] * len(self._channels)
        self._given = self._delay = 0
        self._pieces: list[Samples] = []
        self._n_waiting = 0
        self._gaps: deque[tuple[int, int, str]] = deque()  # start, stop and reason

    def add(self, start: int, chunk: Chunk, hole: Chunk | None) -> Iterator[Block]:
        """Take a chunk whose input starts at sample `start`, and the gap before it if there is one."""
        if chunk.HasField("cleaned"):  # a gap that stands in for a refused chunk has none
            self._delay = chunk.cleaned.delay
        if hole:
            # A skip also takes the output that the skipped chunks carried; a restart, what the old filter held.
            self._gaps.append((self._given + self._n_waiting, start + 1 - bool(hole.n_samples), hole.gap_reason))
        if is_loss(chunk):
            begin = start if chunk.HasField("cleaned") else start - self._delay  # a refusal loses its own output
            self._gaps.append((begin, begin + max(1, chunk.n_samples), chunk.gap_reason))
        early = max(0, self._delay - chunk.first_sample)  # a filter's first output belongs to no sample
        first = start - self._delay + early
        yield from self._miss_until(first)
        samples = unpack(chunk.cleaned.samples, len(self._channels))
        samples = samples[:, early + self._given + self._n_waiting - first :]
        self._pieces.append(samples)
        self._n_waiting += samples.shape[1]
        yield from self._miss_until(start if chunk.kind == Chunk.END else start + chunk.n_samples - self._delay)

    def flush(self) -> Iterator[Block]:
        pieces, n, self._pieces, self._n_waiting = self._pieces, self._n_waiting, [], 0
        if n:
            yield self._block(np.concatenate(pieces, axis=1, dtype=np.float64))

    def pause(self, is_last: bool) -> Iterator[Block]:
        """Silence says nothing about the signal."""
        yield from ()

    def _miss_until(self, stop: int) -> Iterator[Block]:
        if stop > self._given + self._n_waiting:
            yield from self.flush()
            while n := min(stop - self._given, round(self._fs)):  # a gap may last for hours
                yield self._block(np.full((len(self._channels), n), np.nan))

    def _block(self, signal: Signal) -> Block:
        start, stop = self._given, self._given + signal.shape[1]
        self._given = stop
        reasons = [reason or MISSING for begin, end, reason in self._gaps if begin < stop and end > start]
        while self._gaps and self._gaps[0][1] <= stop:
            self._gaps.popleft()
        gap = "; ".join(dict.fromkeys(reasons)) or (MISSING if np.isnan(signal).any() else "")
        time_s = self._placer.clock(self._name).time_s(np.arange(start, stop))
        return Block(self._name, list(self._channels), list(self._units), self._fs, time_s, signal, gap)
