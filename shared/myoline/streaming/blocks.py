"""Streaming for methods that cannot be causal: block by block, with context on both sides."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from myoline.signals import Signal
from myoline.streaming.base import Decision, Filter, InputChunk, Setup

Window = tuple[Signal, Signal | None, slice]
"""The arguments of `transform`."""


class BlockFilter(Filter):
    """Runs `transform` on each block with its context, and cross-fades from one block's result into the next."""

    fills_last_window = False
    """Whether all that is left at the end is one block, whose window reaches back until it has the usual length."""
    threaded_periods = 1
    """As many blocks are transformed side by side, if a chunk completes them."""

    def __init__(
        self, setup: Setup, block_s: float, past_s: float, ahead_s: float, fade_s: float | None = None
    ) -> None:
        super().__init__(setup)
        self.period = max(1, round(block_s * setup.fs))
        self._past = round(past_s * setup.fs)
        self._ahead = round(ahead_s * setup.fs)
        self.delay = self.period + self._ahead
        fade = min(self._ahead // 2, self.period)  # the far half of the context holds the edge effects
        if fade_s is not None:
            fade = min(fade, round(fade_s * setup.fs))
        self._fade_in = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / max(fade, 1)) ** 2
        self._overhang: Signal = np.zeros((setup.n_channels, 0))
        self._ready: Signal = np.zeros((setup.n_channels, self.delay))
        self._input: list[Signal] = []  # the signal's rows, then the reference's
        self._input_start = self._input_stop = self._block_start = 0

    @abstractmethod
    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        """Clean a window, of which `block` is kept. Near either end of the stream it is short, down to one sample."""

    def transform_all(self, windows: Sequence[Window]) -> list[Signal]:
        """Clean up to `threaded_periods` windows, which a subclass may do side by side."""
        return [self.transform(*window) for window in windows]

    def samples_wanted(self) -> int:
        later = self.threaded_periods - 1
        return self._block_start + later * self.period + self.delay - self._input_stop if later else 0

    def process(self, chunk: InputChunk) -> Signal:
        n = chunk.signal.shape[1]
        self._input.append(chunk.signal if chunk.reference is None else np.vstack([chunk.signal, chunk.reference]))
        self._input_stop += n
        self._run_blocks(before=self._input_stop - self.delay + 1)
        output, self._ready = self._ready[:, :n], self._ready[:, n:]
        return output

    def finish(self, decisions: Sequence[Decision] = ()) -> Signal:
        if self.fills_last_window:
            self.period = max(1, self._input_stop - self._block_start)
            self._past += self.delay - self.period
        self._run_blocks(before=self._input_stop)
        return self._ready

    def _run_blocks(self, before: int) -> None:
        if self._block_start >= before:
            return
        rows, done = np.hstack(self._input), [self._ready]
        while self._block_start < before:
            starts = range(self._block_start, before, self.period)[: self.threaded_periods]
            windows = [self._window(rows, start - self._input_start) for start in starts]
            for cleaned, (_, _, block) in zip(self.transform_all(windows), windows, strict=True):
                kept = cleaned[:, block].copy()
                n = self._overhang.shape[1]
                kept[:, :n] = self._overhang + self._fade_in[:n] * (kept[:, :n] - self._overhang)
                self._overhang = cleaned[:, block.stop : block.stop + len(self._fade_in)]
                done.append(kept)
                self._block_start += self.period
        reach = self._past + self.period * self.fills_last_window
        unused = min(max(0, self._block_start - reach - self._input_start), rows.shape[1])
        self._input, self._input_start = [rows[:, unused:]], self._input_start + unused
        self._ready = np.hstack(done)

    def _window(self, rows: Signal, start: int) -> Window:
        first, n_channels = max(0, start - self._past), self.setup.n_channels
        window = rows[:, first : start + self.delay].copy()
        block = slice(start - first, min(start - first + self.period, window.shape[1]))
        return window[:n_channels], window[n_channels:] if len(rows) > n_channels else None, block
