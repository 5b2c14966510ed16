"""Measuring contenders side by side. The machine is noisy, so they take turns, and only ratios are reported."""

import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """One figure over another, taken round by round."""

    values: list[float]

    @classmethod
    def of(cls, above: Sequence[float], below: Sequence[float]) -> "Ratio":
        return cls([a / b for a, b in zip(above, below, strict=True)])

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    def __str__(self) -> str:
        return f"{self.median:.3g} x ({min(self.values):.3g}-{max(self.values):.3g})"


def interleave(contenders: Sequence[Callable[[], float]], rounds: int = 7) -> list[list[float]]:
    """Each contender's figure in each round. The order rotates, so that none always follows the same one."""
    figures: list[list[float]] = [[] for _ in contenders]
    for start in range(rounds):
        for turn in range(len(contenders)):
            index = (start + turn) % len(contenders)
            figures[index].append(contenders[index]())
    return figures


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def time_ratio(above: Callable[[], object], below: Callable[[], object], rounds: int = 7) -> Ratio:
    """The time of `above` over that of `below`, after one run of each to warm up."""
    above()
    below()
    return Ratio.of(*interleave([lambda: seconds(above), lambda: seconds(below)], rounds))


def report(work: str, figure: object, target: str = "", met: bool | None = None) -> None:
    """Print one result."""
    verdict = "" if met is None else f"  [target: {target}; {'met' if met else 'MISSED'}]"
    print(f"{work}: {figure}{verdict}", flush=True)
