"""Trains the agent of method `auto`, offline, with the true SNR as its reward.

No action changes what the agent sees next, so this is a contextual bandit, and offline every action can be tried on
every sample. Leaving a channel alone earns 1 where its true SNR is already 40 dB, the hum tracker earns 1 where it
beats the network, and either earns 0 elsewhere. So an expected reward is how sure the agent may be.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from rich.progress import track
from scipy.ndimage import uniform_filter1d
from torch import Tensor, nn

from myoline.dsp.offset import OffsetRemover
from myoline.methods.auto.agent import KIND, MEMORY, NAMED, choose
from myoline.methods.auto.agent_inputs import AGENT_FEATURES, AGENT_TONE_FEATURES, AgentFrontEnd
from myoline.methods.auto.filter import HUM, LEAVE, NETWORK
from myoline.methods.auto.hum import HumFilter
from myoline.methods.auto.network import KIND as DENOISER
from myoline.methods.auto.network import NetworkFilter
from myoline.models.artefact import Artefact, Card
from myoline.models.cache import ModelCache
from myoline.noise.kinds import Contaminant
from myoline.signals import Signal
from myoline.streaming.base import InputChunk, Setup
from myoline.training.corpus import CREDITS
from myoline.training.denoiser.examples import Examples, draw_rate, split_examples
from myoline.training.denoiser.graph import recurrent_graph
from myoline.training.denoiser.noise import UNNAMED
from myoline.training.muon import Muon

_DECISIONS, _GROUP, _BATCH, _EPOCHS = 128, 16, 32, 20
_LEARNING_RATE = 1.2e-2
_CLEAN_SHARE = 0.15
_ERROR_FLOOR = 1e-4  # an SNR of 40 dB is as good as any
_LATELY = 23  # decisions, or 1.5 s: longer than the gap between heartbeats
_SETTLED = 8  # decisions, or 0.5 s
_FAINTEST = 2e-3  # of the EMG's power; a fainter contaminant counts as absent
_IS_HUM = NAMED & (Contaminant.HUM_50 | Contaminant.HUM_60) > 0


class Policy(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.encoder = nn.Linear(AGENT_FEATURES.width + AGENT_TONE_FEATURES.width, MEMORY)
        self.lstm = nn.LSTM(MEMORY, MEMORY)
        self.head = nn.Sequential(nn.Linear(2 * MEMORY, MEMORY), nn.ReLU(), nn.Linear(MEMORY, 2 + len(NAMED)))

    def forward(self, features: Tensor, tones: Tensor, hidden: Tensor, cell: Tensor) -> tuple[Tensor, ...]:
        """Return the two actions' values, the odds of each contaminant and of a tone, and the new state."""
        seen = torch.relu(self.encoder(torch.cat([features, tones], dim=-1)))
        recalled, (hidden, cell) = self.lstm(seen, (hidden, cell))
        odds = torch.sigmoid(self.head(torch.cat([seen, recalled], dim=-1)))
        return odds[..., :2], odds[..., 2:-1], odds[..., -1:], hidden, cell


@dataclass(frozen=True, eq=False)
class BanditEpisodes:
    """Each is decisions x episodes x ..."""

    features: Tensor
    tones: Tensor
    errors: Tensor
    """Of each action, over the power of the clean EMG."""
    rewards: Tensor
    present: Tensor
    known: Tensor
    """0 where the noise was recorded at rest, so that nobody knows its name, and 1 elsewhere."""


def train_agent(data: Path, models: ModelCache, n_episodes: int, seed: int) -> Artefact:
    """Train for the denoiser on `models`."""
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    torch.manual_seed(seed)
    rng = np.random.default_rng(seed)
    training, validation = split_examples(data)
    episodes, policy = _play(training, models, n_episodes, rng, "Trying every action"), Policy()
    steps = _EPOCHS * max(1, n_episodes // _BATCH)
    optimisers: list[torch.optim.Optimizer] = [
        Muon([p for p in policy.parameters() if p.ndim == 2], _LEARNING_RATE, weight_decay=0.1),
        torch.optim.AdamW([p for p in policy.parameters() if p.ndim != 2], weight_decay=0),
    ]
    hidden = cell = torch.zeros(1, _BATCH, MEMORY)
    for step in track(range(steps), "Learning"):
        batch = torch.randint(episodes.features.shape[1], (_BATCH,))
        # A quarter start from another episode's state, as a stream does when its noise changes.
        kept = (torch.rand(1, _BATCH, 1) < 0.25).float()
        feed = episodes.features[:, batch], episodes.tones[:, batch]
        odds, *presence, hidden, cell = policy(*feed, hidden.detach() * kept, cell.detach() * kept)
        miss = nn.functional.binary_cross_entropy
        misnamed = miss(torch.cat(presence, dim=-1), episodes.present[:, batch], episodes.known[:, batch])
        (miss(odds, episodes.rewards[:, batch]) + misnamed).backward()
        nn.utils.clip_grad_norm_(policy.parameters(), 0.5)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - step / steps)
            optimiser.step()
            optimiser.zero_grad()
    card = Card(
        format_version=2,
        kind=KIND,
        description="Chooses each channel's action in method auto, and names its contaminants (docs/denoiser.md).",
        credits=CREDITS,
        scores=_validate(policy, _play(validation, models, n_episodes // 8, rng, "Validating")),
        settings={"episodes": n_episodes, "seed": seed, "denoiser": models.get(DENOISER).artefact.version},
    )
    widths = {"senses": AGENT_FEATURES.width, "tones": AGENT_TONE_FEATURES.width}
    graph = recurrent_graph(policy, widths, ["values", "presence", "tone_presence"], policy.lstm)
    return Artefact.create(card, {"model": graph})


def _play(examples: Examples, models: ModelCache, n_episodes: int, rng: Generator, title: str) -> BanditEpisodes:
    groups = [_play_group(examples, models, rng) for _ in track(range(max(1, n_episodes // _GROUP)), title)]
    return BanditEpisodes(*(torch.from_numpy(np.concatenate(part, axis=1)) for part in zip(*groups, strict=True)))


def _play_group(examples: Examples, models: ModelCache, rng: Generator) -> list[np.ndarray]:
    setup = Setup(draw_rate(rng), _GROUP, models)
    features = AgentFrontEnd(setup.fs, _GROUP)
    n, shape = _DECISIONS * features.period, (_GROUP, _DECISIONS, features.period)
    mixtures, recorded = zip(*(examples.draw(rng, n, setup.fs, _CLEAN_SHARE) for _ in range(_GROUP)), strict=True)
    chunk = InputChunk(*OffsetRemover(setup.fs, _GROUP).process(np.array(recorded)))
    methods = HumFilter(setup), NetworkFilter(setup)
    centred = InputChunk(*methods[1].centring().process(np.array(recorded)))
    outputs = [centred.signal, *(np.hstack([m.process(centred), m.finish()])[:, m.delay :] for m in methods)]
    clean = np.array([mixture.clean for mixture in mixtures])
    errors = np.stack([((output - clean) ** 2 * ~chunk.missing).reshape(shape).mean(-1) for output in outputs], -1)
    power = np.zeros((_GROUP, _DECISIONS, len(NAMED)))
    for row, mixture in zip(power, mixtures, strict=True):
        for flag, part in mixture.parts.items():
            row[:, flag == NAMED] = (part**2).reshape(shape[1:]).mean(-1, keepdims=True)
    present = _lately(power) > _FAINTEST
    # What the offset remover leaves is the same whatever the action, and no reason to call on the network.
    added = np.nan_to_num(np.array(recorded) - clean) ** 2
    can_leave = _lately(added.reshape(shape).mean(-1)) < _ERROR_FLOOR
    recent = _lately(errors)
    can_track = (recent[..., HUM] < recent[..., NETWORK]) & present[..., _IS_HUM].any(axis=-1)
    known = np.broadcast_to(np.array([UNNAMED not in m.parts for m in mixtures])[:, None, None], present.shape)
    parts = (part.swapaxes(0, 1) for part in (errors, np.stack([can_leave, can_track], axis=-1), present, known))
    feeds = [features.describe(*batch).values() for batch in features.hops.batches(chunk)]
    return [np.asarray(part, np.float32) for part in (*map(np.concatenate, zip(*feeds, strict=True)), *parts)]


def _lately(values: Signal) -> Signal:
    """The mean over each decision and those just before it."""
    return uniform_filter1d(values, _LATELY, axis=1, mode="nearest", origin=_LATELY // 2)


@torch.no_grad()
def _validate(policy: Policy, episodes: BanditEpisodes) -> dict[str, float]:
    """Compare the agent with always choosing the network, on people whom neither has seen."""
    start = torch.zeros(1, episodes.features.shape[1], MEMORY)
    odds, *presence, _, _ = policy(episodes.features, episodes.tones, start, start)
    named, present = ((part * episodes.known > 0.5) for part in (torch.cat(presence, dim=-1), episodes.present))
    actions = torch.from_numpy(choose(odds.numpy()))
    chosen = episodes.errors.gather(-1, actions[..., None])[_SETTLED:, :, 0]
    advantage_db = 10 * torch.log10((episodes.errors[_SETTLED:, :, NETWORK].mean(0) + 1e-6) / (chosen.mean(0) + 1e-6))
    noisy = episodes.rewards[..., LEAVE].amin(dim=0) == 0
    scores = {
        "validation_noisy_db_over_network": advantage_db[noisy].mean(),
        "validation_clean_db_over_network": advantage_db[~noisy].mean(),
        "validation_naming_accuracy": (named == present)[episodes.known > 0].float().mean(),
        "validation_naming_f1": 2 * (named & present).sum() / (named.sum() + present.sum()),
    }
    return {name: round(float(score), 3) for name, score in scores.items() if score.isfinite()}
