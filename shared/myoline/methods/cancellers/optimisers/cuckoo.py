"""Cuckoo search (Yang and Deb 2009)."""

from myoline.methods.cancellers.optimisers.swarm import Swarm

STEP = 0.01
DISCOVERY_RATE = 0.25


def cuckoo(swarm: Swarm, progress: float) -> None:
    """A Levy flight from every nest, then a rebuilding of part of each: two evaluations a nest."""
    rng, shape = swarm.rng, (swarm.n_agents, swarm.n_dimensions)
    flight = STEP * swarm.levy() * rng.standard_normal(shape) * (swarm.positions - swarm.best)
    swarm.move(swarm.positions + flight, only_if_better=True)
    one, other = (swarm.positions[:, rng.permutation(swarm.n_agents)] for _ in range(2))
    rebuilt = rng.random(shape) > DISCOVERY_RATE
    swarm.move(swarm.positions + rng.random() * rebuilt * (one - other), only_if_better=True)
