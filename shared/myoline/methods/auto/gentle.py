"""The cleaning that a protected span gets: hum, steady tones and drift go, and nothing else."""

import numpy as np
from numpy.typing import NDArray

from myoline.methods.auto.frames import FrameFilter, in_batches
from myoline.methods.auto.hum_tracker import QUICK, STEADY, HumTracker
from myoline.methods.auto.line_gate import HumLatch, PauseGuard
from myoline.methods.auto.tone_tracker import ToneTracker, presence
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.streaming.blocks import BlockFilter
from myoline.streaming.centring import Centring, OffsetKeeper

_CAUTION = 2.0  # with no network to judge it, a tone must be this many times as clear


class LineFilter(FrameFilter):
    """Takes out hum and tones."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._hum_tracker = HumTracker(setup.fs, setup.n_channels, beside_tones=True)
        self._tone_tracker = ToneTracker(setup.fs, setup.n_channels)
        self._latch = HumLatch(setup.n_channels)
        self._guard = PauseGuard(setup.fs, setup.n_channels)

    @in_batches
    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        hum = self._hum_tracker.track(signal, missing)
        tones = self._tone_tracker.track(hum.residual, hum.blind)
        # The estimates that count a frame less while the muscle is active, so that a response does not enter them.
        harmonics = hum.estimates[..., QUICK] * hum.presence * self._latch.found(hum)[..., None]
        phasors = tones.estimates[..., STEADY] * presence(tones.clarity / _CAUTION)
        lines = self._hum_tracker.segments(hum.mains, harmonics)
        self._tone_tracker.add_segments(tones, phasors, lines)
        return self._guard.allowed(signal, lines)


class DriftFilter(BlockFilter):
    """Subtracts the median of 0.4 s. Unlike a high-pass, it does not ring, and a brief response does not move it."""

    def __init__(self, setup: Setup) -> None:
        # The fade from one block's median into the next is half a block late, so the window leads by as much.
        super().__init__(setup, block_s=0.04, past_s=0.16, ahead_s=0.2)

    def centring(self) -> Centring:
        return OffsetKeeper()

    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        return window - np.median(window, axis=1, keepdims=True)
