"""Squirrel search (Jain, Singh and Rani 2019)."""

import numpy as np

from myoline.methods.cancellers.optimisers.swarm import Swarm

N_ACORN_TREES = 3
GLIDING_CONSTANT = 1.9
GLIDE_RANGE = (0.5, 1.11)
PREDATOR_RATE = 0.1


def squirrel(swarm: Swarm, progress: float) -> None:
    """The best squirrel holds the hickory tree and the next three hold acorn trees. The others glide to either."""
    rng, n = swarm.rng, swarm.n_agents
    ranked = np.take_along_axis(swarm.positions, swarm.costs.argsort(axis=1, kind="stable")[..., None], axis=1)
    on_plain_tree = np.arange(n) > N_ACORN_TREES
    to_acorn = on_plain_tree & (rng.random(n) < 0.5)
    targets = ranked[:, np.where(to_acorn, rng.integers(1, N_ACORN_TREES + 1, n), 0)]
    moved = ranked + GLIDING_CONSTANT * rng.uniform(*GLIDE_RANGE, (n, 1)) * (targets - ranked)
    startled = (rng.random(n) < PREDATOR_RATE) & (np.arange(n) > 0)
    moved[:, startled] = rng.uniform(-1, 1, (startled.sum(), swarm.n_dimensions))
    # Once the acorn trees have closed in on the hickory tree, winter ends and the foragers scatter.
    spread = np.linalg.norm(moved[:, 1 : N_ACORN_TREES + 1] - moved[:, :1], axis=2).max(axis=1)
    scattered = (spread < 1e-5 / 365 ** (2.5 * progress))[:, None, None] & to_acorn[:, None]
    swarm.move(np.where(scattered, -1 + 2 * np.abs(0.01 * swarm.levy()), moved))
