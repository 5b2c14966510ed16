"""One way to call any optimiser."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from myoline.methods.cancellers.optimisers.cuckoo import cuckoo
from myoline.methods.cancellers.optimisers.squirrel import squirrel
from myoline.methods.cancellers.optimisers.swarm import Cost, Swarm
from myoline.methods.cancellers.optimisers.whale import siwoa, woa
from myoline.signals import Signal

OPTIMISERS: dict[str, Callable[[Swarm, float], None]] = {
    "WOA": woa,
    "SiWOA": siwoa,
    "CS": cuckoo,
    "SS": squirrel,
}
"""Each moves a swarm once, given the part of its budget that is spent."""


@dataclass(frozen=True, eq=False)
class Found:
    position: Signal
    """Problems x dimensions."""
    curve: Signal
    """The lowest cost so far, problems x (iterations + 1)."""


def minimise(
    optimiser: str,
    cost: Cost,
    shape: tuple[int, int],
    *,
    agents: int,
    iterations: int,
    seed: Sequence[int],
    try_centre: bool = False,
) -> Found:
    """Minimise `shape` = (problems, dimensions) over the box [-1, 1].

    An iteration is one evaluation an agent, so every optimiser has the same budget. With `try_centre` one agent
    starts at the origin, and the result is no worse than that.
    """
    rng = np.random.default_rng(seed)
    positions = np.tile(rng.uniform(-1, 1, (agents, shape[1])), (shape[0], 1, 1))
    if try_centre:
        positions[:, 0] = 0
    swarm = Swarm(cost, positions, rng)
    curve = [swarm.best_cost]
    while len(curve) <= iterations:
        OPTIMISERS[optimiser](swarm, (len(curve) - 1) / iterations)
        curve += [swarm.best_cost] * (swarm.evaluations // agents - len(curve))
    return Found(swarm.best[:, 0], np.array(curve[: iterations + 1]).T)
