"""How the denoisers' networks learn: Muon for the hidden matrices, AdamW for the rest, and one schedule for both."""

from dataclasses import dataclass

import torch

from myoline.training.muon import Muon


@dataclass(frozen=True)
class Schedule:
    steps: int
    learning_rate: float
    seed: int = 0


class Optimiser:
    """The matrices whose names start with one of `plain` are left to AdamW."""

    def __init__(self, network: torch.nn.Module, schedule: Schedule, plain: tuple[str, ...]) -> None:
        self._network, self._schedule = network, schedule
        matrices = [p for name, p in network.named_parameters() if p.ndim == 2 and not name.startswith(plain)]
        others = [p for p in network.parameters() if all(p is not matrix for matrix in matrices)]
        self.parts: list[torch.optim.Optimizer] = [
            Muon(matrices, schedule.learning_rate, weight_decay=0.03),
            torch.optim.AdamW(others, schedule.learning_rate, betas=(0.9, 0.98), weight_decay=0.01, fused=True),
        ]

    def step(self, number: int) -> None:
        """Apply the gradients. The rate rises at first, holds for a fifth of the run, and then falls to 0."""
        torch.nn.utils.clip_grad_norm_(self._network.parameters(), 1.0, error_if_nonfinite=True)
        steps = self._schedule.steps
        pace = min((number + 1) / min(200, steps / 10 + 1), 1.0, 1.25 * (1 - number / steps))
        for part in self.parts:
            part.param_groups[0]["lr"] = self._schedule.learning_rate * pace
            part.step()
            part.zero_grad()
