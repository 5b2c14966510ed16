"""The optimisers on test functions, each with its minimum at the origin and away from it."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from myoline.methods.cancellers.optimisers.search import OPTIMISERS, minimise
from myoline.signals import Signal
from myoline.studies.output import report_figure, report_table

AGENTS, ITERATIONS = 6, 100  # the paper's
DIMENSIONS = 10


def _ackley(x: Signal) -> Signal:
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2, -1))) - np.exp(np.mean(np.cos(2 * np.pi * x), -1))


def _griewank(x: Signal) -> Signal:
    return 1 + np.sum(x**2, -1) / 4000 - np.prod(np.cos(x / np.sqrt(np.arange(1, x.shape[-1] + 1))), -1)


# name: (function, half the width of its usual box)
FUNCTIONS: dict[str, tuple[Callable[[Signal], Signal], float]] = {
    "sphere": (lambda x: np.sum(x**2, -1), 100.0),
    "Rastrigin": (lambda x: np.sum(x**2 + 10 - 10 * np.cos(2 * np.pi * x), -1), 5.12),
    "Ackley": (_ackley, 32.0),
    "Griewank": (_griewank, 600.0),
}


def convergence(optimiser: str, seed: int) -> Signal:
    """Functions x (centred, shifted) x iterations: the lowest value so far."""
    shift = np.random.default_rng([1, seed]).uniform(-0.6, 0.6, DIMENSIONS)
    problems = [(function, bound, offset) for function, bound in FUNCTIONS.values() for offset in (0.0, shift)]

    def cost(positions: Signal) -> Signal:
        return np.array([f(bound * (x - offset)) for x, (f, bound, offset) in zip(positions, problems, strict=True)])

    found = minimise(optimiser, cost, (len(problems), DIMENSIONS), agents=AGENTS, iterations=ITERATIONS, seed=[seed])
    return found.curve.reshape(len(FUNCTIONS), 2, -1)


def report_functions(out: Path, n_seeds: int) -> None:
    curves = {name: np.median([convergence(name, seed) for seed in range(n_seeds)], axis=0) for name in OPTIMISERS}
    places = [(i, j, f"{name}{how}") for j, how in enumerate(("", ", shifted")) for i, name in enumerate(FUNCTIONS)]
    rows = [[label, *(f"{curve[i, j, -1]:.3g}" for curve in curves.values())] for i, j, label in places]
    report_table(
        out / "functions.md", f"Figure 2: lowest value, median of {n_seeds} seeds", ["function", *curves], rows
    )
    with report_figure(out / "convergence.png", 11, 5) as figure:
        grid = figure.subplots(2, len(FUNCTIONS), sharex=True)
        for i, j, label in places:
            for name, curve in curves.items():
                grid[j, i].semilogy(np.maximum(curve[i, j], 1e-16), label=name)
            grid[j, i].set_title(label)
        grid[0, 0].legend()
        figure.supxlabel("evaluations an agent")
