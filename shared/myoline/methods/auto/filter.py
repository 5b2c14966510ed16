"""Method `auto`: on each channel, nothing, the hum tracker or the network, as the agent decides.

The tracker and the network always run, so either is warm when it is chosen. A switch cross-fades over one hop.
"""

from collections import deque
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.batching import batched
from myoline.methods.auto.frames import PAST_HOPS, threaded
from myoline.methods.auto.hum import PlainHum, blended_hum
from myoline.methods.auto.network import KIND, OWN_NOISE, NetworkFilter
from myoline.models.model import Model
from myoline.signals import Signal
from myoline.streaming.base import Decision, InputChunk, Setup

LEAVE, HUM, NETWORK = range(3)


def outranks_agent(denoiser: Model | None) -> bool:
    """No agent has met a lab's own noise, so it would call that clean and switch off the network that knows it."""
    return denoiser is not None and bool(denoiser.card.settings.get(OWN_NOISE))


class AutoFilter(NetworkFilter):
    ROWS = (*NetworkFilter.ROWS, "_hum")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._waiting: deque[Decision] = deque()
        self._actions: NDArray[np.integer] = np.full(setup.n_channels, NETWORK)
        self._frame_end = 0
        self._hum = PlainHum(setup.fs, setup.n_channels)

    def process(self, chunk: InputChunk) -> Signal:
        self._waiting.extend(chunk.decisions)
        return super().process(chunk)

    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        return self._chosen_noise(signal, missing, self._next_actions(signal.shape[1] // self.period - PAST_HOPS))

    @batched
    @threaded
    def _chosen_noise(self, signal: Signal, missing: NDArray[np.bool_], actions: NDArray[np.integer]) -> Signal:
        tracker = self.front_end.hum_tracker
        hum = tracker.track(signal, missing)
        noise = self.network_noise(signal, hum)
        noise[actions == LEAVE] = 0
        plain = actions == HUM
        lines = (
            blended_hum(tracker, hum, plain) if self.first_format else self._hum.estimate(signal, tracker, hum, plain)
        )
        if plain.any():
            noise[plain] = lines[plain]
        return noise

    def _next_actions(self, n_frames: int) -> NDArray[np.integer]:
        """Channels x frames: for each frame, the last decision known by its end that covers its segment."""
        hop, choices, starts = self.period, [self._actions], [0]
        while self._waiting:
            decision = self._waiting[0]
            due_at = max(decision.known_at, decision.sample + (PAST_HOPS + 1) * hop)
            if (frame := max(starts[-1], (due_at - self._frame_end - 1) // hop)) >= n_frames:
                break
            choices.append(self._waiting.popleft().actions)
            starts.append(frame)
        self._actions, self._frame_end = choices[-1], self._frame_end + n_frames * hop
        actions = np.array(choices).T.repeat([stop - start for start, stop in pairwise([*starts, n_frames])], axis=1)
        if outranks_agent(self.setup.models.get(KIND)):
            actions[:] = NETWORK
        return actions
