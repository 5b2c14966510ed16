"""Judging each 500 ms of a live stream: the agent's reward, and the SNR that the judge estimates."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myoline.methods.supdqn.segments import ACTIONS, HIGHPASS, Segmenter
from myoline.models.model import Model
from myoline.reward.estimates import good_probability, snr_db
from myoline.reward.estimator import ERROR, MUSCLE, NOISE, Estimator
from myoline.reward.features import action_features
from myoline.reward.measures import MEMORY_SEGMENTS
from myoline.signals import Signal
from myoline.streaming.base import Decision, Setup

KIND = "reward"
"""The supDQN paper's classifiers. Each graph is named after one of that method's actions."""
REWARD = 2.0


@dataclass(frozen=True, eq=False)
class Verdict:
    sample: int
    """The segment's first sample."""
    actions: NDArray[np.integer]
    """One a channel: the action judged. Empty if the method has none."""
    rewards: NDArray[np.float32]
    clean_probability: NDArray[np.float32]
    """NaN where the channel was flat, or more than half missing. So are the estimates."""
    snr_in_db: Signal = field(default_factory=lambda: np.empty(0))
    snr_out_db: Signal = field(default_factory=lambda: np.empty(0))
    """Estimates over the last ten seconds."""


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
    """Judges one stream's input and output. It is told neither the noise nor its level."""

    def __init__(self, setup: Setup, method: str, first_sample: int = 0) -> None:
        self._setup = setup
        self._segmenter = Segmenter(setup.fs, 2 * setup.n_channels, first_sample)
        self._estimator = Estimator(setup)
        self._recent: deque[Signal] = deque(maxlen=MEMORY_SEGMENTS)
        self._waiting: deque[Decision] = deque()
        self._is_supdqn = method == "supdqn"
        self._actions: NDArray[np.integer] = np.full(setup.n_channels * self._is_supdqn, HIGHPASS)

    def process(self, clean: Signal, decisions: Sequence[Decision], noisy: Signal) -> list[Verdict]:
        """Take the next cleaned samples and those that they came from, and each decision no later than its samples."""
        self._waiting.extend(decisions)
        samples = np.concatenate([noisy, clean])
        return [self._judge(start, segment) for start, segment in self._segmenter.push(samples)]

    def _judge(self, start: int, segment: Signal) -> Verdict:
        while self._waiting and self._waiting[0].sample <= start + self._segmenter.length // 2:
            self._actions = self._waiting.popleft().actions
        now = self._estimator.energies(segment[None])[0]
        self._recent.append(now)
        recent = np.where(now.any(axis=1, keepdims=True), np.mean(self._recent, axis=0), 0)
        if self._is_supdqn:
            probability = self._right_filter_probability(segment)
        else:  # a pause in the muscle's work is no fault of the method's
            muscle = np.maximum(now[:, MUSCLE], recent[:, MUSCLE])
            probability = good_probability(snr_db(muscle, now[:, ERROR])).astype(np.float32)
        snrs_db = snr_db(recent[:, MUSCLE], np.array([recent[:, NOISE].sum(axis=1), recent[:, ERROR]]))
        return Verdict(start, self._actions, rewards_for(probability), probability, *snrs_db)

    def _right_filter_probability(self, segment: Signal) -> NDArray[np.float32]:
        noisy, cleaned = np.split(segment, 2)
        cleaned[~np.isfinite(noisy)] = np.nan
        segment[np.isfinite(segment).mean(axis=1) < 0.5] = np.nan
        features, model = action_features(cleaned, noisy, self._setup.fs), self._setup.models.get(KIND)
        probability = np.full(len(features), np.nan, np.float32)
        for action, graph in enumerate(ACTIONS):
            taken = self._actions == action
            probability[taken] = clean_probability(model, graph, features[taken])
        return probability
