"""The whale optimisation algorithm (Mirjalili and Lewis 2016), and its sine-adapted form (Nagasirisha et al. 2025)."""

import numpy as np

from myoline.methods.cancellers.optimisers.swarm import Swarm
from myoline.signals import Signal

SCALE_FLOOR = 0.1
"""The first branch of the paper's Eq. 20 falls to 0, and is a divisor."""


def woa(swarm: Swarm, progress: float) -> None:
    _swim(swarm, 2 - 2 * progress, 1.0)


def siwoa(swarm: Swarm, progress: float) -> None:
    first_branch = swarm.rng.random((swarm.n_agents, 1)) < 0.5
    scale = np.where(first_branch, max(2 - 2 * progress, SCALE_FLOOR), 1 / (2 - progress))  # Eq. 20
    _swim(swarm, 2 - 2 * np.sin(np.pi / 2 * progress), scale)  # Eq. 14


def _swim(swarm: Swarm, reach: float, scale: Signal | float) -> None:
    """Eqs. 15-19, which are plain WOA at a scale of 1."""
    pull, spread, turn, coin = swarm.rng.random((4, swarm.n_agents, 1))
    pull, spread, turn = reach * (2 * pull - 1), 2 * spread, 2 * turn - 1
    strangers = swarm.positions[:, swarm.rng.integers(swarm.n_agents, size=swarm.n_agents)]
    target = np.where(np.abs(pull) < 1, swarm.best, strangers)
    encircling = target - pull / scale * np.abs(spread * target - swarm.positions)
    spiral = swarm.best + np.abs(swarm.best - swarm.positions) * (np.exp(turn) * np.cos(2 * np.pi * turn))
    swarm.move(np.where(coin < 0.5, encircling, spiral) / scale)
