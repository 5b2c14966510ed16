"""Online learning for method `supdqn`: exploring, and gathering what the rewards teach.

Everything here is quick, and runs on the stream's own thread. The slow part is a `Round`, which shares nothing with it.
"""

from collections import deque
from copy import deepcopy

import numpy as np
from numpy.typing import NDArray

from myoline.methods.supdqn.agent import KIND, SupdqnAgent
from myoline.methods.supdqn.segments import ACTIONS
from myoline.models.cache import ModelCache
from myoline.reward import judge as reward
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.training.supdqn.dqn import EXPLORATION_END, EXPLORATION_START, QLearning, QNetwork, ReplayBuffer
from myoline.training.supdqn.online_round import HeldOut, Round

STRETCH_SEGMENTS = 8
HELD_OUT_EVERY = 4
"""One stretch in this many is never learnt from. Candidates are scored on those."""
_HELD_OUT_CHANNELS = 8
_HELD_OUT_STRETCHES = 8
_REPLAY_CAPACITY = 4096
_REWARDS_A_ROUND = 96
_AWAITED_SEGMENTS = 512


class Learner:
    """What the agents of all streams have gathered."""

    def __init__(self, models: ModelCache, seed: int = 0) -> None:
        self._models = models
        self.rng = np.random.default_rng(seed)
        # Models are fetched and PyTorch imports its optimiser and exporter now, while no stream is waiting.
        models.get(reward.KIND)
        QLearning(QNetwork.from_artefact(models.get(KIND).artefact), self.rng).network.graph()
        self.replay = ReplayBuffer(_REPLAY_CAPACITY)
        self._held_out: deque[HeldOut] = deque(maxlen=_HELD_OUT_STRETCHES)
        self._held_out_is_new = False
        self._rewards_used = 0

    def hold_out(self, stretch: HeldOut) -> None:
        self._held_out.append(stretch)
        self._held_out_is_new = True

    def next_round(self) -> Round | None:
        """Return a round of learning, if there are enough new rewards and new signal to score it on."""
        if not self._held_out_is_new or self.replay.added - self._rewards_used < _REWARDS_A_ROUND:
            return None
        self._held_out_is_new, self._rewards_used = False, self.replay.added
        current, judge = self._models.get(KIND), self._models.get(reward.KIND)
        return Round(current, judge, deepcopy(self.replay), tuple(self._held_out), self.rng.spawn(1)[0])


class ExploringAgent(SupdqnAgent):
    """Follows the current model, but at times acts at random: the more often, the more rewards it has missed."""

    def __init__(self, setup: Setup, learner: Learner) -> None:
        super().__init__(setup)
        self._learner = learner
        self._awaiting: dict[int, Signal] = {}
        self._missed = np.zeros(setup.n_channels)
        self._stretch: list[Signal] = []
        self._stretch_channels = np.arange(0)

    def act(self, start: int, segment: Signal, states: Signal) -> NDArray[np.integer]:
        actions, rng = super().act(start, segment, states), self._learner.rng
        if segment.shape[1] < self.period:
            return actions
        if start // self.period // STRETCH_SEGMENTS % HELD_OUT_EVERY == HELD_OUT_EVERY - 1:
            self._hold_out(segment)
            return actions
        self._awaiting[start] = states
        if len(self._awaiting) > _AWAITED_SEGMENTS:
            del self._awaiting[next(iter(self._awaiting))]
        exploration = EXPLORATION_END + (EXPLORATION_START - EXPLORATION_END) * self._missed
        return np.where(rng.random(len(actions)) < exploration, rng.integers(len(ACTIONS), size=len(actions)), actions)

    def rewarded(self, verdict: reward.Verdict) -> None:
        """Learn from a verdict whose sample is counted as this agent counts.

        A verdict that is held out, repeated, too late or not about this agent's actions is passed over.
        """
        fields = (verdict.actions, verdict.rewards, verdict.clean_probability)
        if any(len(field) != self.setup.n_channels for field in fields):
            return
        if (states := self._awaiting.pop(verdict.sample, None)) is None:
            return
        judged = np.isfinite(states[:, 0]) & np.isfinite(verdict.clean_probability)
        judged &= np.isin(verdict.actions, range(len(ACTIONS))) & np.isin(verdict.rewards, (0, reward.REWARD))
        self._missed[judged] += 0.1 * ((verdict.rewards[judged] == 0) - self._missed[judged])
        # A verdict comes before the next segment ends, and no action changes that one, so each step stands alone.
        no_next = np.full_like(states[judged], np.nan)
        self._learner.replay.add(states[judged], verdict.actions[judged], verdict.rewards[judged], no_next)

    def _hold_out(self, segment: Signal) -> None:
        if not self._stretch:
            self._stretch_channels = self._learner.rng.permutation(len(segment))[:_HELD_OUT_CHANNELS]
        self._stretch.append(segment[self._stretch_channels].astype(np.float32))
        if len(self._stretch) == STRETCH_SEGMENTS:
            self._learner.hold_out(HeldOut(np.hstack(self._stretch), self.setup.fs))
            self._stretch = []
