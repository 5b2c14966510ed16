"""The training loop, with checkpoints, and validation."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from rich.progress import Progress, TimeElapsedColumn
from torch import Tensor

from myoline.methods.auto.network import LAYERS, MEMORY
from myoline.training.checkpoints import Checkpoint
from myoline.training.denoiser.batches import FRAMES, GROUP_SIZE, Group, make_group
from myoline.training.denoiser.examples import Examples
from myoline.training.denoiser.network import Network
from myoline.training.optimiser import Optimiser, Schedule

_LANES = 4
"""Groups in a batch. Each is a different part of the way through its examples, and one starts anew at each step."""
_WINDOW = FRAMES // _LANES
_REUSE, _SPACING = 4, 10  # making a group costs half a step, so each is used four times, ten groups apart
_ERASURE_COST = 8.0  # in nepers of error, for losing all brief signals; higher keeps more, and heartbeats too


@dataclass
class _Carry:
    """What each example hands on from one window of frames to the next."""

    hidden: Tensor
    cell: Tensor
    error: Tensor

    @classmethod
    def zeros(cls, n: int) -> "_Carry":
        return cls(torch.zeros(LAYERS, n, MEMORY), torch.zeros(LAYERS, n, MEMORY), torch.zeros(n))


def train(network: Network, examples: Examples, schedule: Schedule, checkpoint: Path, identity: str) -> None:
    """Train in place. A `checkpoint` with the same recipe and `identity` is resumed, and ends as an unbroken run."""
    optimiser = Optimiser(network, schedule, plain=("head", "low"))
    saved = Checkpoint(checkpoint, {"recipe": asdict(schedule), "identity": identity}, [network, *optimiser.parts])
    first, carried = saved.resume()
    carry = _Carry(**carried) if carried else _Carry.zeros(_LANES * GROUP_SIZE)
    network.low_precision = torch.ops.mkldnn._is_mkldnn_bf16_supported()

    @lru_cache(maxsize=_REUSE * (_SPACING + 1))
    def group(number: int) -> Group:
        return make_group(examples, np.random.default_rng([schedule.seed, number]))

    @lru_cache(maxsize=2 * _LANES)
    def started_at(step: int) -> Group:
        newest, turn = divmod(step + _LANES, _REUSE)
        return group(abs(newest - turn * _SPACING))

    with Progress(*Progress.get_default_columns(), TimeElapsedColumn()) as progress:
        task = progress.add_task("Training", total=schedule.steps, completed=first)
        for step in range(first, schedule.steps):
            ages = [(step - lane) % _LANES for lane in range(_LANES)]
            _loss(network, [started_at(step - age) for age in ages], ages, carry, step).backward()
            optimiser.step(step)
            saved.save_if_due(step + 1, vars(carry))
            progress.advance(task)
    network.low_precision = False


def _loss(network: Network, groups: Sequence[Group], ages: Sequence[int], carry: _Carry, step: int) -> Tensor:
    """The mean error in nepers over one window of each group, plus the cost of lost muscle. Updates `carry`."""
    fresh = ages.index(0) * GROUP_SIZE
    carry.error[fresh : fresh + GROUP_SIZE] = 0
    # A quarter of the examples inherit another's state, so the network learns to run for hours and to change its mind.
    reset = fresh + (torch.arange(GROUP_SIZE * 3 // 4) + step // _LANES) % GROUP_SIZE
    carry.hidden[:, reset] = carry.cell[:, reset] = 0
    windows = [slice(age * _WINDOW, (age + 1) * _WINDOW) for age in ages]
    feeds = [[inputs[window] for inputs in group.feed] for group, window in zip(groups, windows, strict=True)]
    feed = (torch.cat(inputs, dim=1) for inputs in zip(*feeds, strict=True))
    *weights, hidden, cell = network(*feed, carry.hidden, carry.cell)
    lanes = zip(groups, windows, *(weight.chunk(_LANES, dim=1) for weight in weights), strict=True)
    misses = [(group, window, group.miss(window, *own)) for group, window, *own in lanes]
    error = torch.cat([group.error(window, miss) for group, window, miss in misses])
    erasure = torch.cat([group.erasure(window, miss) for group, window, miss in misses])
    clean = torch.cat([group.is_clean for group in groups])
    # With the example's earlier error inside the logarithm, a quiet rest cannot count for more than a burst.
    loss = torch.log(error + 0.5 * carry.error + torch.where(clean, 1e-4, 3e-4)) * torch.where(clean, 0.5, 1.0)
    seen = torch.tensor(ages).repeat_interleave(GROUP_SIZE) + 1
    carry.hidden, carry.cell = hidden.detach().clone(), cell.detach().clone()
    carry.error = carry.error + (error.detach() - carry.error) / seen
    return (loss + _ERASURE_COST * erasure).mean()


@torch.no_grad()
def validate(network: Network, examples: Examples, groups: int) -> dict[str, float]:
    """Return the mean SNR gain on noisy examples, the median SNR out on clean ones, and the brief signals' loss."""
    gains, untouched, lost = [], [], []
    for number in range(groups):
        group, start = make_group(examples, np.random.default_rng([1 << 30, number])), _Carry.zeros(GROUP_SIZE)
        miss = group.miss(slice(None), *network(*group.feed, start.hidden, start.cell)[:-2])
        error = group.error(slice(None), miss).clamp(min=1e-6)
        lost += group.erasure(slice(None), miss)[(group.brief != 0).any(-1).any(0)].tolist()
        noise = (group.noise * group.counted).square().mean(dim=(0, 2))
        gains += (10 * torch.log10(noise / error))[~group.is_clean].tolist()
        untouched += (-10 * torch.log10(error))[group.is_clean].tolist()
    scores = {"validation_gain_db": np.mean(gains)}
    if untouched:
        scores["validation_clean_snr_db"] = np.median(untouched)
    if lost:
        scores["validation_brief_lost_percent"] = 100 * np.mean(lost)
    return {name: round(float(value), 2) for name, value in scores.items()}
