"""The filter of method `supdqn`: the elliptic filter that the agent chose for each segment."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myoline.methods.supdqn.elliptic import NOTCH_60, EllipticFilter
from myoline.methods.supdqn.segments import HIGHPASS, NOTCH
from myoline.noise.kinds import Contaminant
from myoline.signals import Signal
from myoline.streaming.base import Decision, InputChunk, Setup


class SupdqnFilter(EllipticFilter):
    """Until the first decision it applies the high-pass, which takes the least from clean EMG."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._waiting: deque[Decision] = deque()
        self._in_force = Decision(0, 0, np.full(setup.n_channels, HIGHPASS), np.zeros(setup.n_channels, int))
        self._segment_start = 0

    def process(self, chunk: InputChunk) -> Signal:
        self._waiting.extend(chunk.decisions)
        return super().process(chunk)

    def finish(self, decisions: Sequence[Decision] = ()) -> Signal:
        self._waiting.extend(decisions)
        return super().finish()

    def choose(self, segment: Signal) -> NDArray[np.integer]:
        while self._waiting and self._waiting[0].sample <= self._segment_start:
            self._in_force = self._waiting.popleft()
        self._segment_start += self.period
        actions, found = self._in_force.actions, self._in_force.found
        named = [(found & Contaminant.HUM_50.value) > 0, (found & Contaminant.HUM_60.value) > 0]
        return np.where(actions == NOTCH, np.select(named, [NOTCH, NOTCH_60], self.follow_mains(segment)), actions)
