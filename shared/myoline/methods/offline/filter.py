"""Method `offline` as a filter: windows of 18 s, of which the middle 12 s are kept."""

from dataclasses import replace

import numpy as np

from myoline.methods.offline.assembly import KIND, Weights, assemble
from myoline.methods.offline.findings import OfflineFindings
from myoline.methods.offline.inputs import describe
from myoline.methods.offline.parts import take_apart
from myoline.methods.offline.rests import with_steady_rests
from myoline.signals import Signal
from myoline.streaming.base import InputChunk, Setup
from myoline.streaming.blocks import BlockFilter
from myoline.streaming.centring import Centring, OffsetKeeper

_BLOCK_S, _CONTEXT_S, _FADE_S = 12.0, 3.0, 1.0
_SHORTEST_S = 0.1  # less than this of a channel says too little of its noise, and loses only its mean
_GROUP = 32  # channels that share the mains and the beats. More would add nothing but memory
_GROUP_VALUES = 1 << 21


class OfflineFilter(BlockFilter):
    fills_last_window = True
    findings: OfflineFindings

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, _BLOCK_S, _CONTEXT_S, _CONTEXT_S, _FADE_S)
        self.findings = OfflineFindings(setup.n_channels)
        setup.models.get(KIND)

    def centring(self) -> Centring:
        return OffsetKeeper()

    def process(self, chunk: InputChunk) -> Signal:
        return super().process(replace(chunk, signal=np.where(chunk.missing, np.nan, chunk.signal).astype(np.float32)))

    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        cleaned, missing = np.zeros(window.shape), np.isnan(window)
        moves = np.fmax.reduce(window, axis=1) > np.fmin.reduce(window, axis=1)
        enough = np.count_nonzero(~missing, axis=1) >= _SHORTEST_S * self.setup.fs
        for channel in np.flatnonzero(moves & ~enough):
            cleaned[channel] = np.nan_to_num(window[channel] - np.nanmean(window[channel], dtype=float))
        self.findings.add_flat(~moves & enough, block.stop - block.start)
        channels = np.flatnonzero(moves & enough)
        size = min(_GROUP, max(2, _GROUP_VALUES // window.shape[1]))
        for group in np.array_split(channels, -(-len(channels) // size)) if len(channels) else ():
            first, last = np.flatnonzero(~missing[group].all(axis=0))[[0, -1]]
            own = np.s_[group, first : last + 1]
            parts = take_apart(window[own].astype(float), missing[own], self.setup.fs)
            inputs = describe(parts)
            weights = Weights(*self.setup.models.get(KIND).run({"frames": inputs.frames, "overall": inputs.overall}))
            weights = with_steady_rests(weights, inputs)
            cleaned[own] = output = assemble(parts, inputs.envelope, weights)
            self.findings.add(
                group, parts, weights, output, slice(max(block.start - first, 0), max(block.stop - first, 0))
            )
        return cleaned
