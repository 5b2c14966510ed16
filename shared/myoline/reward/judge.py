"""Judging a filtered signal clean or noisy: the agent's reward, and a quality figure that needs no truth."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoline.methods.supdqn.segments import ACTIONS, HIGHPASS, Segmenter
from myoline.models.model import Model
from myoline.reward.features import GeneralFeatures, action_features
from myoline.signals import Signal
from myoline.streaming.base import Decision, Setup

KIND = "reward"
GENERAL = "general"
"""The graph for methods other than `supdqn`. The artefact's other graphs are named after that method's actions."""
REWARD = 2.0


@dataclass(frozen=True, eq=False)
class Verdict:
    sample: int
    """The segment's first sample."""
    actions: NDArray[np.integer]
    """One a channel: the action judged. Empty if the method has none."""
    rewards: NDArray[np.float32]
    clean_probability: NDArray[np.float32]
    """NaN where the channel was flat, or more than half missing."""


def clean_probability(model: Model, graph: str, features: Signal) -> NDArray[np.float32]:
    """One value for each row of features; NaN for a row that holds NaN."""
    usable = np.isfinite(features).all(axis=1)
    probability = np.full(len(features), np.nan, np.float32)
    if usable.any():
        probability[usable] = model.run({"features": features[usable].astype(np.float32)}, graph)[1][:, 1]
    return np.clip(probability, 0, 1)


def rewards_for(probability: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.where(probability > 0.5, REWARD, 0).astype(np.float32)


class Judge:
    """Judges each 500 ms segment of one stream's cleaned signal. It is told neither the noise nor its level."""

    def __init__(self, setup: Setup, method: str, first_sample: int = 0) -> None:
        setup.models.get(KIND)
        self._setup = setup
        self.reads_input = method == "supdqn"
        self._segmenter = Segmenter(setup.fs, setup.n_channels * (1 + self.reads_input), first_sample)
        self._general = None if self.reads_input else GeneralFeatures(setup.fs, setup.n_channels)
        self._waiting: deque[Decision] = deque()
        self._actions: NDArray[np.integer] = np.full(0 if self._general else setup.n_channels, HIGHPASS)

    def process(self, clean: Signal, decisions: Sequence[Decision] = (), noisy: Signal | None = None) -> list[Verdict]:
        """Take the next cleaned samples, and the agent's decisions no later than the samples that they cover.

        Where `reads_input`, also take the samples that those were cleaned from.
        """
        self._waiting.extend(decisions)
        samples = clean if noisy is None else np.vstack([np.where(np.isfinite(noisy), clean, np.nan), noisy])
        return [self._judge(start, segment) for start, segment in self._segmenter.push(samples)]

    def _judge(self, start: int, segment: Signal) -> Verdict:
        while self._waiting and self._waiting[0].sample <= start + self._segmenter.length // 2:
            self._actions = self._waiting.popleft().actions
        segment[np.isfinite(segment).mean(axis=1) < 0.5] = np.nan
        model = self._setup.models.get(KIND)
        if self._general:
            probability = clean_probability(model, GENERAL, self._general.next(segment))
        else:
            cleaned, noisy = np.split(segment, 2)
            features = action_features(cleaned, noisy, self._setup.fs)
            probability = np.full(len(features), np.nan, np.float32)
            for action, graph in enumerate(ACTIONS):
                taken = self._actions == action
                probability[taken] = clean_probability(model, graph, features[taken])
        return Verdict(start, self._actions, rewards_for(probability), probability)
