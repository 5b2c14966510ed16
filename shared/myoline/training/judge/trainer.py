"""`myoline train judge`: run many methods on noisy EMG, and learn to tell how well each did."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import torch
from torch import Tensor

from myoline.models.artefact import Artefact, Card
from myoline.reward.estimates import HIGHEST_DB
from myoline.reward.estimator import ERROR, KIND, MUSCLE, NOISE, WIDTH
from myoline.training.checkpoints import Checkpoint
from myoline.training.corpus import CREDITS
from myoline.training.denoiser.examples import Examples, split_examples
from myoline.training.export import torch_graph
from myoline.training.judge.examples import STREAMS_A_BATCH, Lessons, draw_outputs, lessons_of
from myoline.training.judge.gaussian import GaussianMuscles
from myoline.training.judge.network import JudgeNetwork
from myoline.training.optimiser import Optimiser, Schedule

_STREAMS_A_STEP = 64
_GAUSSIAN_EVERY = 8  # batches
_CARRIED_SHARE = 0.2  # of the streams start with another's memory, or the network would not outlast ten seconds


@dataclass(frozen=True)
class JudgeSettings:
    streams: int = 24_000
    steps: int = 6000
    learning_rate: float = 0.004
    seed: int = 0


def train_judge(data: Path, settings: JudgeSettings, checkpoint_path: Path, say: Callable[[str], None]) -> Artefact:
    torch.manual_seed(settings.seed)
    torch.set_num_threads(1)
    training, validation = split_examples(data)
    sources = [training] * (_GAUSSIAN_EVERY - 1) + [replace(training, muscles=GaussianMuscles())]
    learn = _lessons(sources, settings.streams, [settings.seed, 0], say)
    held_out = _lessons([validation], settings.streams // 16, [settings.seed, 1], say)
    network = JudgeNetwork(learn[0][:2000].flatten(0, 1))
    optimiser = Optimiser(network, Schedule(settings.steps, settings.learning_rate), plain=("last",))
    checkpoint = Checkpoint(checkpoint_path, asdict(settings), [network, *optimiser.parts])
    memory = [torch.zeros(1, _STREAMS_A_STEP, WIDTH)] * 2
    for step in range(checkpoint.resume()[0], settings.steps):
        rng = np.random.default_rng([settings.seed, 2, step])
        rows = torch.from_numpy(rng.integers(len(learn[0]), size=_STREAMS_A_STEP))
        features, bands, scale, truth, named = (part[rows] for part in learn)
        carried = torch.from_numpy(rng.random((1, _STREAMS_A_STEP, 1)) < _CARRIED_SHARE)
        estimate, *memory = _estimate(network, features, bands, scale, [part.detach() * carried for part in memory])
        _loss(estimate, truth, named).backward()
        optimiser.step(step)
        checkpoint.save_if_due(step + 1)
        if (step + 1) % 500 == 0:
            say(f"Step {step + 1} of {settings.steps}: {_scores(network, held_out)}")
    card = Card(
        kind=KIND,
        description="Estimates the SNR before and after any method, and each contaminant's share of the noise. Trained "
        "on what the methods made of real EMG with added noise, and scored on the people held out.",
        credits=CREDITS,
        scores=_scores(network, held_out),
        settings=asdict(settings),
    )
    return Artefact.create(card, {"model": _graph(network, held_out)})


def _lessons(sources: list[Examples], n_streams: int, seed: list[int], say: Callable[[str], None]) -> list[Tensor]:
    batches: list[Lessons] = []
    for number in range(max(1, n_streams // STREAMS_A_BATCH)):
        examples = sources[number % len(sources)]
        batches.append(lessons_of(draw_outputs(examples, np.random.default_rng([*seed, number]))))
        if (number + 1) % 250 == 0:
            say(f"Cleaned {len(batches) * STREAMS_A_BATCH} of {n_streams} streams")
    return [torch.from_numpy(np.concatenate(parts)) for parts in zip(*batches, strict=True)]


def _estimate(
    network: JudgeNetwork, features: Tensor, bands: Tensor, scale: Tensor, memory: list[Tensor]
) -> tuple[Tensor, Tensor, Tensor]:
    shares, hidden, cell = network(features.transpose(0, 1), bands.transpose(0, 1), *memory)
    return shares.transpose(0, 1) * scale[..., None], hidden, cell


def _snrs_db(energies: Tensor, muscle: Tensor) -> Tensor:
    """Before and after. They level off at -30 and 30 dB, so that nothing is gained by precision beyond those."""
    noises = torch.stack([energies[..., NOISE].sum(dim=-1), energies[..., ERROR]], dim=-1) + 1e-14
    return 10 * torch.log10((muscle[..., None] + 1e-3 * noises) / (noises + 1e-3 * muscle[..., None]))


def _loss(estimate: Tensor, truth: Tensor, named: Tensor) -> Tensor:
    """The error in dB of each stream so far and of each segment, and of the contaminants' shares."""
    sums = [part.cumsum(dim=1) for part in (estimate, truth)]
    steps = torch.arange(1, truth.shape[1] + 1)
    so_far = [_snrs_db(total, total[..., MUSCLE]) for total in sums]
    each = [
        _snrs_db(part, torch.maximum(part[..., MUSCLE], total[..., MUSCLE] / steps))
        for part, total in zip((estimate, truth), sums, strict=True)
    ]
    # Far below 0 dB an output is poor whatever its figure, and errors there would swamp the rest.
    weight = torch.where(torch.maximum(*so_far) < -8, 0.25, 1.0).detach() * torch.tensor([0.5, 1.0])
    errors = [torch.nn.functional.smooth_l1_loss(a, b, reduction="none", beta=2.0) for a, b in (so_far, each)]
    guessed, known = (total[..., NOISE] / (total[..., NOISE].sum(dim=-1, keepdim=True) + 1e-14) for total in sums)
    audible = named[:, None] * (so_far[1][..., 0] < HIGHEST_DB)
    naming = -(known * torch.log(guessed + 1e-6)).sum(dim=-1) * audible
    return (weight * (errors[0] + 0.5 * errors[1])).mean() + naming.mean()


@torch.no_grad()
def _scores(network: JudgeNetwork, lessons: list[Tensor]) -> dict[str, float]:
    features, bands, scale, truth, _ = lessons
    estimate = _estimate(network, features, bands, scale, [torch.zeros(1, len(scale), WIDTH)] * 2)[0]
    totals = [part.sum(dim=1) for part in (estimate, truth)]
    guessed, known = (_snrs_db(total, total[:, MUSCLE]).clamp(max=HIGHEST_DB) for total in totals)
    error_in, error_out = (guessed - known).abs().median(dim=0).values
    scores = {
        "median_error_in_db": error_in,
        "median_error_out_db": error_out,
        "poor_found": (guessed[known[:, 1] < 6, 1] < 10).float().mean(),
        "good_called_poor": (guessed[known[:, 1] > 15, 1] < 10).float().mean(),
    }
    return {name: round(float(score), 3) for name, score in scores.items() if score.isfinite()}


def _graph(network: JudgeNetwork, lessons: list[Tensor]) -> bytes:
    inputs = {"features": lessons[0][:3, :2], "bands": lessons[1][:3, :2]}
    axes = {name: {0: "segments", 1: "channels"} for name in (*inputs, "energies")}
    inputs |= {"hidden": torch.zeros(1, 2, WIDTH), "cell": torch.zeros(1, 2, WIDTH)}
    axes |= {name: {1: "channels"} for name in ("hidden", "cell", "next_hidden", "next_cell")}
    return torch_graph(network, inputs, ["energies", "next_hidden", "next_cell"], axes)
