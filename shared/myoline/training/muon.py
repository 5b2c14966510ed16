"""The Muon optimiser (Jordan et al. 2024), for matrices.

PyTorch's own works in bfloat16, which takes over ten times as long on a processor that has to emulate it.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

_MOMENTUM = 0.95
_QUINTIC = (3.4445, -4.775, 2.0315)
_ROUNDS = 4
_ADAMW_RMS = 0.2  # steps are scaled to this, so that one learning rate suits both optimisers


class Muon(torch.optim.Optimizer):
    def __init__(self, matrices: Iterable[Tensor], learning_rate: float, weight_decay: float) -> None:
        super().__init__(matrices, {"lr": learning_rate, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for matrix in group["params"]:
                mean = self.state[matrix].setdefault("mean", torch.zeros_like(matrix))
                mean.lerp_(matrix.grad, 1 - _MOMENTUM)
                direction = orthogonalised(matrix.grad.lerp(mean, _MOMENTUM))
                matrix *= 1 - group["lr"] * group["weight_decay"]
                matrix -= group["lr"] * _ADAMW_RMS * max(matrix.shape) ** 0.5 * direction


def orthogonalised(matrix: Tensor) -> Tensor:
    """Keep the singular vectors, and push every singular value towards 1 by Newton-Schulz iteration."""
    if len(matrix) > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = _QUINTIC
    result = matrix / (matrix.norm() + 1e-7)
    for _ in range(_ROUNDS):
        square = result @ result.T
        result = linear * result + (cubic * square + quintic * square @ square) @ result
    return result
