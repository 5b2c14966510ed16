"""The cleaning that a protected span gets: hum, steady tones and drift go, and nothing else."""

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.offset import Centring, OffsetKeeper
from myoline.methods.auto.frames import FrameFilter, segments_of
from myoline.methods.auto.hum import PlainHum
from myoline.methods.auto.hum_tracker import STEADY, HumTracker
from myoline.methods.auto.line_gate import PauseGuard
from myoline.methods.auto.tone_tracker import ToneTracker, presence
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.streaming.blocks import BlockFilter

_CAUTION = 3.0  # with no network to judge it, a tone must be this many times as clear


class LineFilter(FrameFilter):
    """Takes out hum and tones."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._hum_tracker = HumTracker(setup.fs, setup.n_channels)
        self._tone_tracker = ToneTracker(setup.fs, setup.n_channels)
        self._hum = PlainHum(setup.fs, setup.n_channels)
        self._guard = PauseGuard(setup.fs, setup.n_channels)

    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        found = self._hum_tracker.track(signal, missing)
        hum = self._hum.estimate(signal, self._hum_tracker, found)
        tones = self._tone_tracker.track(found.residual, found.blind)
        lines = self._tone_tracker.segments(tones, tones.estimates[..., STEADY] * presence(tones.clarity / _CAUTION))
        return hum + self._guard.allowed(segments_of(signal, self.period) - hum, lines)


class DriftFilter(BlockFilter):
    """Subtracts the median of 0.4 s. Unlike a high-pass, it does not ring, and a brief response does not move it."""

    def __init__(self, setup: Setup) -> None:
        # The fade from one block's median into the next is half a block late, so the window leads by as much.
        super().__init__(setup, block_s=0.04, past_s=0.16, ahead_s=0.2)

    def centring(self) -> Centring:
        return OffsetKeeper()

    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        return window - np.median(window, axis=1, keepdims=True)
