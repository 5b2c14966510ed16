"""The FTLRNN paper's three networks. Each holds many independent runs, which train in the time of a few."""

from itertools import pairwise

import numpy as np
import torch
from sklearn.cluster import KMeans
from torch import nn

from myoline.signals import Signal

HIDDEN = {"ftlrnn": (27,), "mlp": (15, 10)}
N_CENTRES = 5


class Perceptrons(nn.Module):
    """Runs x samples x taps -> runs x samples x (noise, EMG). The MLP ends in tanh, and the FTLRNN is linear."""

    def __init__(self, kind: str, n_runs: int, depth: int, generator: torch.Generator) -> None:
        super().__init__()
        sizes = list(pairwise((depth, *HIDDEN[kind], 2)))
        self._ends_in_tanh = kind == "mlp"
        self.weights = nn.ParameterList(torch.randn(n_runs, a, b, generator=generator) / a**0.5 / 2 for a, b in sizes)
        self.biases = nn.ParameterList(torch.zeros(n_runs, 1, b) for _, b in sizes)

    def forward(self, taps: torch.Tensor) -> torch.Tensor:
        values = taps
        for layer, (weight, bias) in enumerate(zip(self.weights, self.biases, strict=True), 1):
            values = values @ weight + bias
            if layer < len(self.weights) or self._ends_in_tanh:
                values = torch.tanh(values)
        return values


class RadialBases(nn.Module):
    """Gaussians at k-means centres, and a linear output fitted by least squares."""

    def __init__(self, inputs: list[Signal], targets: list[Signal], seed: int) -> None:
        """For each run, its samples and their samples x 2 targets."""
        super().__init__()
        found = [KMeans(N_CENTRES, n_init=1, random_state=seed).fit(x[:, None]).cluster_centers_.T for x in inputs]
        self.centres = torch.tensor(np.sort(found), dtype=torch.float32)
        self.widths = 2 * self.centres.diff().mean(dim=2, keepdim=True)
        solutions = []
        for run, (x, y) in enumerate(zip(inputs, targets, strict=True)):
            bases = _gaussians(torch.tensor(x[:, None]), self.centres[run], self.widths[run]).numpy()
            solutions.append(np.linalg.lstsq(np.column_stack([bases, np.ones(len(x))]), y)[0])
        self.weight, self.bias = torch.tensor(np.array(solutions), dtype=torch.float32).split(N_CENTRES, dim=1)

    def forward(self, taps: torch.Tensor) -> torch.Tensor:
        return _gaussians(taps, self.centres, self.widths) @ self.weight + self.bias


class SingleRun(nn.Module):
    """A network of one run, as samples x taps -> samples x (noise, EMG)."""

    def __init__(self, network: nn.Module) -> None:
        super().__init__()
        self.network = network

    def forward(self, taps: torch.Tensor) -> torch.Tensor:
        return self.network(taps[None])[0]


def _gaussians(x: torch.Tensor, centres: torch.Tensor, widths: torch.Tensor) -> torch.Tensor:
    distance = (x - centres) / widths
    return torch.exp(-0.5 * distance * distance)
