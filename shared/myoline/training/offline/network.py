"""The network of method `offline`, as PyTorch trains it. It sees about three seconds each way, and the whole window."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from myoline.methods.offline.grid import LOW_PER_FRAME, POOL
from myoline.methods.offline.inputs import BANDS, FRAME_INPUTS, OVERALL_INPUTS

WIDTH = 128
_OUTPUTS = (1, BANDS, BANDS, 3, LOW_PER_FRAME)


class _Block(nn.Module):
    """Adds to each frame what it makes of that frame and of those `reach` before and after it."""

    def __init__(self, reach: int) -> None:
        super().__init__()
        self.reach = reach
        self.gather, self.write = nn.Linear(3 * WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)
        with torch.no_grad():
            self.write.weight *= 0.5

    def forward(self, x: Tensor) -> Tensor:
        edge = x.new_zeros(x.shape[0], self.reach, WIDTH)
        wide = torch.cat([edge, x, edge], dim=1)
        around = torch.cat([wide[:, : -2 * self.reach], x, wide[:, 2 * self.reach :]], dim=2)
        return x + self.write(functional.silu(self.gather(around)))


class _Summary(nn.Module):
    """Adds to each frame what it makes of all the frames that are present."""

    def __init__(self) -> None:
        super().__init__()
        self.read, self.mix, self.write = nn.Linear(WIDTH, WIDTH), nn.Linear(2 * WIDTH, WIDTH), nn.Linear(WIDTH, WIDTH)

    def forward(self, x: Tensor, present: Tensor) -> Tensor:
        seen = torch.relu(self.read(x)) * present
        mean = seen.sum(dim=1, keepdim=True) / (present.sum(dim=1, keepdim=True) + 1e-6)
        return x + self.write(functional.silu(self.mix(torch.cat([mean, seen.amax(dim=1, keepdim=True)], dim=2))))


class Network(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Linear(FRAME_INPUTS, WIDTH)
        self.overall = nn.Sequential(nn.Linear(OVERALL_INPUTS, WIDTH), nn.SiLU(), nn.Linear(WIDTH, 2 * WIDTH))
        self.early = nn.Sequential(_Block(1), _Block(2))
        self.down, self.up = nn.Linear(POOL * WIDTH, WIDTH), nn.Linear(WIDTH, POOL * WIDTH)
        self.near, self.far = nn.Sequential(_Block(1), _Block(3)), nn.Sequential(_Block(9), _Block(27), _Block(2))
        self.summaries = nn.ModuleList([_Summary(), _Summary()])
        self.late = _Block(1)
        self.mixer = nn.Linear(WIDTH + FRAME_INPUTS, 2 * WIDTH)
        self.head = nn.Linear(2 * WIDTH, sum(_OUTPUTS))
        with torch.no_grad():
            self.head.weight *= 0.1
            self.head.bias.zero_()
            self.head.bias[0] = 2.0
            self.head.bias[1 : 1 + BANDS] = torch.linspace(3, -12, BANDS).clamp(min=-2)
            self.head.bias[1 + BANDS : 1 + 2 * BANDS] = -2.0
            self.head.bias[1 + 2 * BANDS : 4 + 2 * BANDS] = 1.0

    def forward(self, frames: Tensor, overall: Tensor) -> tuple[Tensor, ...]:
        """Return the fields of `Weights`."""
        first, last = self.overall(overall).unsqueeze(1).split([WIDTH, WIDTH], dim=2)
        fine = self.early(self.encoder(frames) + first)
        present = frames[..., -1].reshape(frames.shape[0], -1, POOL).mean(dim=2, keepdim=True) + 1e-3
        coarse = self.summaries[0](self.near(self.down(fine.reshape(fine.shape[0], -1, POOL * WIDTH))), present)
        coarse = self.summaries[1](self.far(coarse), present)
        fine = self.late(fine + self.up(coarse).reshape(fine.shape) + last)
        opening, value = self.mixer(torch.cat([fine, frames], dim=2)).split([WIDTH, WIDTH], dim=2)
        outputs = self.head(torch.cat([fine, torch.sigmoid(opening) * value], dim=2))
        master, shares, gains, gates, drawn = outputs.split(_OUTPUTS, dim=2)
        master = torch.sigmoid(2 * master)  # one switch that leaves clean EMG untouched
        return (
            master * torch.sigmoid(shares),
            1.4 * master * torch.sigmoid(gains),
            torch.sigmoid(2 * gates),
            master * drawn,
        )
