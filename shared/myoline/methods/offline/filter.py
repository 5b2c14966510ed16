"""Method `offline` as a filter: windows of 18 s, of which the middle 12 s are kept."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.threads import side_by_side, thread_count
from myoline.methods.offline.assembly import KIND, Weights, assemble
from myoline.methods.offline.findings import OfflineFindings
from myoline.methods.offline.inputs import describe
from myoline.methods.offline.parts import take_apart
from myoline.methods.offline.rests import with_steady_rests
from myoline.signals import Signal
from myoline.streaming.base import InputChunk, Setup
from myoline.streaming.blocks import BlockFilter, Window
from myoline.streaming.centring import Centring, OffsetKeeper

_BLOCK_S, _CONTEXT_S, _FADE_S = 12.0, 3.0, 1.0
_SHORTEST_S = 0.1  # less than this of a channel says too little of its noise, and loses only its mean
_GROUP = 32  # channels that share the mains and the beats. More would add nothing but memory
_GROUP_VALUES = 1 << 21  # in work at one time, on all threads together


class OfflineFilter(BlockFilter):
    fills_last_window = True
    findings: OfflineFindings

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, _BLOCK_S, _CONTEXT_S, _CONTEXT_S, _FADE_S)
        self.findings = OfflineFindings(setup.n_channels)
        setup.models.get(KIND)
        window_values = setup.n_channels * (_BLOCK_S + 2 * _CONTEXT_S) * setup.fs
        self.threaded_periods = max(1, min(thread_count(), int(_GROUP_VALUES // window_values)))

    def centring(self) -> Centring:
        return OffsetKeeper()

    def process(self, chunk: InputChunk) -> Signal:
        return super().process(replace(chunk, signal=np.where(chunk.missing, np.nan, chunk.signal).astype(np.float32)))

    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        return self.transform_all([(window, reference, block)])[0]

    def transform_all(self, windows: Sequence[Window]) -> list[Signal]:
        """Groups of channels, of one window or of several, are cleaned side by side. Findings add up in their order."""
        results: list[Signal] = [np.zeros(window.shape) for window, _, _ in windows]
        tasks, largest = [], 1
        for (window, _, block), cleaned in zip(windows, results, strict=True):
            for group in self._groups(window, block, cleaned):
                tasks.append(partial(self._clean_group, window, group, block, cleaned))
                largest = max(largest, len(group) * window.shape[1])
        step = max(1, min(thread_count(), _GROUP_VALUES // largest))
        for start in range(0, len(tasks), step):
            for add_findings in side_by_side(tasks[start : start + step]):
                add_findings()
        return results

    def _groups(self, window: Signal, block: slice, cleaned: Signal) -> list[NDArray[np.intp]]:
        """Settle the channels that are flat or too short, and divide the rest."""
        moves = np.fmax.reduce(window, axis=1) > np.fmin.reduce(window, axis=1)
        enough = np.count_nonzero(~np.isnan(window), axis=1) >= _SHORTEST_S * self.setup.fs
        for channel in np.flatnonzero(moves & ~enough):
            cleaned[channel] = np.nan_to_num(window[channel] - np.nanmean(window[channel], dtype=float))
        self.findings.add_flat(~moves & enough, block.stop - block.start)
        channels = np.flatnonzero(moves & enough)
        size = min(_GROUP, max(2, _GROUP_VALUES // window.shape[1]))
        return np.array_split(channels, -(-len(channels) // size)) if len(channels) else []

    def _clean_group(
        self, window: Signal, group: NDArray[np.intp], block: slice, cleaned: Signal
    ) -> Callable[[], None]:
        """Fill in the group's rows of `cleaned`. Return what adds its findings."""
        missing = np.isnan(window[group])
        first, last = np.flatnonzero(~missing.all(axis=0))[[0, -1]]
        own = np.s_[group, first : last + 1]
        parts = take_apart(window[own].astype(float), missing[:, first : last + 1].copy(), self.setup.fs)
        inputs = describe(parts)
        weights = Weights(*self.setup.models.get(KIND).run({"frames": inputs.frames, "overall": inputs.overall}))
        weights = with_steady_rests(weights, inputs)
        cleaned[own] = output = assemble(parts, inputs.envelope, weights)
        kept = slice(max(block.start - first, 0), max(block.stop - first, 0))
        return partial(self.findings.add, group, parts, weights, output, kept)
