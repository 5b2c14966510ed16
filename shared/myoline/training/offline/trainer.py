"""From the public recordings to an `offline` artefact."""

from collections import deque
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch
from rich.progress import track
from torch import Tensor
from torch.nn import functional

from myoline.methods.offline.assembly import KIND, Weights
from myoline.methods.offline.inputs import FRAME_INPUTS, OVERALL_INPUTS
from myoline.models.artefact import Artefact, Card
from myoline.training.checkpoints import Checkpoint
from myoline.training.corpus import CREDITS
from myoline.training.denoiser.examples import Examples, split_examples
from myoline.training.export import torch_graph
from myoline.training.offline.examples import Batch, make_example
from myoline.training.offline.network import Network
from myoline.training.optimiser import Optimiser, Schedule

RECIPE = Schedule(steps=13_000, learning_rate=3e-3)
_LENGTHS = {36: 0.02, 48: 0.04, 64: 0.05, 80: 0.05, 128: 0.06, 216: 0.2, 384: 0.32, 540: 0.15, 800: 0.08, 1152: 0.03}
"""Frames in an example, from 0.2 to 18 s, and the share of the examples that have them."""
_BATCHES, _BATCH_SIZE = 4, 4  # in a step. One example of a batch is new, since making it costs more than learning it
_KEPT_EXAMPLES = 2500
_KEPT_SHARE = 0.95  # of a brief signal; the loss objects to less
_ERASURE_COST = 8.0  # in nepers of error, for losing all brief signals; higher keeps more, and heartbeats too
_LEFT_COST = 0.3  # of error against the muscle nearby; higher cleans the rests better, and the bursts worse
_UNSTEADY_COST = 2.0  # higher keeps the resting level steadier, at the cost of SNR
_REST = 0.15  # of the muscle's mean power


def train_offline(data: Path, schedule: Schedule, checkpoint: Path) -> Artefact:
    """Train from scratch on `data/train`. `checkpoint` is saved and resumed; a resumed run draws other examples."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(schedule.seed)
    (training, validation), network = split_examples(data), Network()
    optimiser = Optimiser(network, schedule, plain=("head",))
    saved = Checkpoint(checkpoint, {"recipe": asdict(schedule), "identity": KIND}, [network, *optimiser.parts])
    first = saved.resume()[0]
    supply = _steps(training, np.random.default_rng([schedule.seed, first]))
    for step in track(range(first, schedule.steps), "Training"):
        for batch in next(supply):
            (_losses(network, batch).mean() / _BATCHES).backward()
        optimiser.step(step)
        saved.save_if_due(step + 1)
    card = Card(
        kind=KIND,
        description="Cleans whole recordings of surface EMG, looking both ways in time (docs/offline.md).",
        credits=CREDITS,
        scores=validate(network, validation, min(400, 8 + schedule.steps // 10)),
        settings=asdict(schedule),
    )
    return Artefact.create(card, {"model": to_graph(network)})


def to_graph(network: Network) -> bytes:
    inputs = {"frames": torch.zeros(2, 36, FRAME_INPUTS), "overall": torch.zeros(2, OVERALL_INPUTS)}
    axes = {name: {0: "channels", 1: "length"} for name in ("frames", *Weights._fields)} | {"overall": {0: "channels"}}
    return torch_graph(network, inputs, Weights._fields, axes)


@torch.no_grad()
def validate(network: Network, examples: Examples, count: int) -> dict[str, float]:
    """Return the mean SNR gain on noisy examples, and the median SNR out on clean ones."""
    rng, gains, untouched = np.random.default_rng(1 << 30), [], []
    for length in rng.choice(list(_LENGTHS), count, p=list(_LENGTHS.values())):
        example = make_example(examples, rng, int(length))
        error = (example.misses(*network(example.frames, example.overall))[0] * example.counted).sum().clamp(min=1e-6)
        if example.is_clean:
            untouched.append(float(-10 * torch.log10(error)))
        else:
            gains.append(float(10 * torch.log10((example.noise + 1e-6) / error)))
    scores = {"validation_gain_db": np.mean(gains)} | (
        {"validation_clean_snr_db": np.median(untouched)} if untouched else {}
    )
    return {name: round(float(value), 2) for name, value in scores.items()}


def _losses(network: Network, batch: Batch) -> Tensor:
    """For each example: its error in nepers, plus the costs of lost muscle and of what it does to the rests."""
    error, along = batch.misses(*network(batch.frames, batch.overall))
    total = (error * batch.counted).sum(1)
    nepers = torch.log(total + torch.where(batch.is_clean, 1e-5, 1e-4)) * torch.where(batch.is_clean, 0.5, 1.0)
    lost = torch.relu(-along * batch.brief - (1 - _KEPT_SHARE)).clamp(max=2).sum(1) / ((batch.brief > 0).sum(1) + 1)
    truth, miss, output, counted = (
        functional.avg_pool1d(x, 4, 2) for x in (batch.power, error, batch.power + 2 * along + error, 2 * batch.counted)
    )
    nearby = functional.avg_pool1d(truth, 3, 1, 1) + 1e-3
    left = (torch.log1p(miss / nearby) * counted).sum(1)
    # A threshold needs a resting level that holds still. It need not be the true one, which noise may have hidden.
    rests = counted / (1 + (functional.max_pool1d(nearby, 5, 1, 2) / _REST) ** 2)
    level = torch.log((output.clamp(min=0) + 0.02 * truth + 1e-5) / (1.02 * truth + 1e-5))
    sway = level - (level * rests).sum(1, keepdim=True) / (rests.sum(1, keepdim=True) + 1e-6)
    unsteady = (functional.smooth_l1_loss(sway, torch.zeros_like(sway), reduction="none", beta=0.3) * rests).sum(1)
    return nepers + _ERASURE_COST * lost + _LEFT_COST * left + _UNSTEADY_COST * unsteady


def _steps(examples: Examples, rng: np.random.Generator) -> Iterator[list[Batch]]:
    """Yield each step's batches. Each has one length: a new example, and some of those that were made before."""
    kept: dict[int, deque[Batch]] = {n: deque(maxlen=round(share * _KEPT_EXAMPLES)) for n, share in _LENGTHS.items()}
    while True:
        batches = []
        for length in rng.choice(list(_LENGTHS), _BATCHES, p=list(_LENGTHS.values())):
            own = kept[length]
            own.append(make_example(examples, rng, int(length)))
            batches.append(Batch.join([own[i] for i in (-1, *rng.integers(len(own), size=_BATCH_SIZE - 1))]))
        yield batches
