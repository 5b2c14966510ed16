"""The braking report's DDPG agent, rewarded with -|pedal - decision|. On sequences it is the recurrent agent.

The agent never observes the pedal, and the critic learns of it only through rewards.
"""

from collections.abc import Sequence
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn

from myoline.brake.frames import Frames
from myoline.training.brake.examples import Example, oversample
from myoline.training.brake.networks import WIDTH, BrakeNetwork, Encoder

_EPISODES = 40
_STATES_AN_EPISODE = 48  # of each class: left to chance, the agent would meet a press in 2 % of its steps
_UPDATES_AN_EPISODE = 8
_BATCH = 64
_DISCOUNT = 0.1  # the decision does not change the next state, so more would only add variance
_TARGET_RATE = 0.02
_EXPLORATION = 0.35
_ACTOR_RATE, _CRITIC_RATE = 0.003, 0.01
_SATURATION_COST = 0.002  # on the actor's logit: a saturated sigmoid passes no gradient back


class _Critic(nn.Module):
    """A state branch and an action branch, joined."""

    def __init__(self, training: Frames) -> None:
        super().__init__()
        self.state = nn.Sequential(Encoder(training), nn.Linear(WIDTH, WIDTH))
        self.action = nn.Linear(1, WIDTH)
        self.value = nn.Sequential(nn.ReLU(), nn.Linear(WIDTH, 1))

    def forward(self, state: Tensor, action: Tensor) -> Tensor:
        return self.value(self.state(state) + self.action(2 * action - 1))


def fit(examples: Sequence[Example], rng: np.random.Generator, effort: float) -> BrakeNetwork:
    torch.manual_seed(int(rng.integers(2**31)))
    n_episodes = max(1, round(effort * _EPISODES))
    n_each, stride = n_episodes * _STATES_AN_EPISODE, examples[0].inputs.stride
    # The same seed draws the same steps twice: for the states, and for the states at the next decision.
    seed = rng.integers(2**31)
    states, pedals = map(torch.from_numpy, oversample(examples, n_each, np.random.default_rng(seed)))
    next_states = torch.from_numpy(oversample(examples, n_each, np.random.default_rng(seed), stride)[0])
    pedals = pedals[:, None]
    actor, critic = nn.Sequential(Encoder(states.numpy()), nn.Linear(WIDTH, 1)), _Critic(states.numpy())
    slow_actor, slow_critic = deepcopy(actor), deepcopy(critic)
    actor_optimiser = torch.optim.Adam(actor.parameters(), _ACTOR_RATE, fused=True)
    critic_optimiser = torch.optim.Adam(critic.parameters(), _CRITIC_RATE, fused=True)
    fast, slow = [*actor.parameters(), *critic.parameters()], [*slow_actor.parameters(), *slow_critic.parameters()]
    actions, rewards = torch.zeros_like(pedals), torch.zeros_like(pedals)

    for episode in torch.arange(len(states)).chunk(n_episodes):
        with torch.no_grad():
            noise = _EXPLORATION * torch.randn(len(episode), 1)
            actions[episode] = (actor(states[episode]).sigmoid() + noise).clamp(0, 1)
            rewards[episode] = -(pedals[episode] - actions[episode]).abs()
        for _ in range(_UPDATES_AN_EPISODE):
            batch = torch.randint(int(episode[-1]) + 1, (_BATCH,))  # the replay buffer: all that was played so far
            state, following = states[batch], next_states[batch]
            with torch.no_grad():
                target = rewards[batch] + _DISCOUNT * slow_critic(following, slow_actor(following).sigmoid())
            critic_optimiser.zero_grad()
            nn.functional.mse_loss(critic(state, actions[batch]), target).backward()
            critic_optimiser.step()

            actor_optimiser.zero_grad()
            logit = actor(state)
            loss = _SATURATION_COST * logit.square().mean() - critic(state, logit.sigmoid()).mean()
            loss.backward(inputs=list(actor.parameters()))
            actor_optimiser.step()
            with torch.no_grad():
                for follower, leader in zip(slow, fast, strict=True):
                    follower.lerp_(leader, _TARGET_RATE)
    return BrakeNetwork(nn.Sequential(actor, nn.Sigmoid()), states[:1].numpy().copy())
