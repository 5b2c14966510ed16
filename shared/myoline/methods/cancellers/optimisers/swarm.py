"""What the optimisers share: a population in the box [-1, 1], for several problems at once."""

from collections.abc import Callable

import numpy as np
from scipy import special

from myoline.signals import Signal

Cost = Callable[[Signal], Signal]
"""Problems x agents x dimensions -> problems x agents."""

_LEVY_BETA = 1.5
_LEVY_SIGMA = (
    special.gamma(1 + _LEVY_BETA)
    * np.sin(np.pi * _LEVY_BETA / 2)
    / (special.gamma((1 + _LEVY_BETA) / 2) * _LEVY_BETA * 2 ** ((_LEVY_BETA - 1) / 2))
) ** (1 / _LEVY_BETA)


class Swarm:
    """All problems share their random draws, so one problem's result does not depend on the others."""

    def __init__(self, cost: Cost, positions: Signal, rng: np.random.Generator) -> None:
        self._cost, self.rng = cost, rng
        self.n_agents, self.n_dimensions = positions.shape[1:]
        self.positions, self.costs = positions, np.full(positions.shape[:2], np.inf)
        self.best, self.best_cost = positions[:, :1], np.full(len(positions), np.inf)
        self.evaluations = 0
        self.move(positions)

    def move(self, positions: Signal, only_if_better: bool = False) -> None:
        """Evaluate new positions, take them, and remember the best ever seen."""
        positions = np.minimum(np.maximum(positions, -1), 1)
        costs = self._cost(positions)
        self.evaluations += self.n_agents
        if only_if_better:
            positions = np.where((costs < self.costs)[..., None], positions, self.positions)
            costs = np.minimum(costs, self.costs)
        self.positions, self.costs = positions, costs
        leaders = np.arange(len(costs)), costs.argmin(axis=1)
        self.best = np.where((costs[leaders] < self.best_cost)[:, None, None], positions[leaders][:, None], self.best)
        self.best_cost = np.minimum(costs[leaders], self.best_cost)

    def levy(self) -> Signal:
        """Heavy-tailed steps, agents x dimensions, by Mantegna's method."""
        u, v = self.rng.standard_normal((2, self.n_agents, self.n_dimensions))
        return _LEVY_SIGMA * u / np.abs(v) ** (1 / _LEVY_BETA)
