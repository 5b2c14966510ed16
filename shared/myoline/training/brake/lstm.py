"""The braking report's bidirectional LSTM, with a fully connected layer and a softmax, on oversampled segments."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import nn

from myoline.training.brake.examples import Example, oversample
from myoline.training.brake.networks import WIDTH, BrakeNetwork, Encoder

_EPOCHS = 4  # the report's
_N_EACH = 1500
_BATCH = 64
_LEARNING_RATE = 0.01


def fit(examples: Sequence[Example], rng: np.random.Generator, effort: float) -> BrakeNetwork:
    torch.manual_seed(int(rng.integers(2**31)))
    features, labels = oversample(examples, max(_BATCH, round(effort * _N_EACH)), rng)
    logits = nn.Sequential(Encoder(features), nn.Linear(WIDTH, 2))
    optimiser = torch.optim.Adam(logits.parameters(), _LEARNING_RATE)
    segments, classes = torch.from_numpy(features), torch.from_numpy(labels).long()
    for _ in range(_EPOCHS):
        for batch in torch.randperm(len(segments)).split(_BATCH):
            optimiser.zero_grad()
            nn.functional.cross_entropy(logits(segments[batch]), classes[batch]).backward()
            nn.utils.clip_grad_norm_(logits.parameters(), 1.0)
            optimiser.step()
    return BrakeNetwork(nn.Sequential(logits, nn.Softmax(dim=1)), features[:1].copy())
