"""From recordings to a `denoiser` artefact: the shipped recipe, or a fine-tuning of an existing model."""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch

from myoline.errors import MyolineError
from myoline.io.recording import Recording
from myoline.methods.auto.network import KIND, OWN_NOISE
from myoline.models.artefact import Artefact, Card
from myoline.signals import check_rate
from myoline.timeline.gap import runs
from myoline.training.corpus import CREDITS, Trace
from myoline.training.denoiser.examples import split_examples
from myoline.training.denoiser.graph import from_graph, to_graph
from myoline.training.denoiser.loop import train, validate
from myoline.training.denoiser.network import Network
from myoline.training.optimiser import Schedule

FROM_SCRATCH = Schedule(steps=17_000, learning_rate=3e-3)
FINE_TUNING = Schedule(steps=600, learning_rate=2e-4)
LEARNING_NOISE = Schedule(steps=600, learning_rate=2e-3)
"""For resting recordings. Their noise is new to the model, so the steps are larger."""
_SHORTEST_S = 3.0


def own_traces(recording: Recording, name: str) -> list[Trace]:
    """Each unbroken stretch of a user's recording that is long enough to learn from, and not flat."""
    fs, traces = check_rate(recording.fs), []
    for row in recording.signal:
        bounds = runs(np.isfinite(row))
        stretches = [row[start:stop] for start, stop in bounds if stop - start >= _SHORTEST_S * fs]
        traces += [Trace(stretch.astype(float), fs, f"own/{name}") for stretch in stretches if np.ptp(stretch) > 0]
    if not traces:
        raise MyolineError(f"{name} has no channel with {_SHORTEST_S:g} s of unbroken signal. Leave the file out.")
    return traces


def train_denoiser(
    data: Path | None,
    own: Sequence[Trace],
    start: Artefact | None,
    schedule: Schedule,
    checkpoint: Path,
    own_rests: Sequence[Trace] = (),
) -> Artefact:
    """Train from `start`, or from scratch, on `own` EMG, or on that of `data`. `checkpoint` is saved and resumed."""
    if start and start.card.kind != KIND:
        raise MyolineError(f"The model to start from is a {start.card.kind} model. Pass a {KIND} model.")
    torch.set_num_threads(1)  # the matrices are too small to share, and the result then ignores the core count
    torch.set_flush_denormal(True)
    torch.manual_seed(schedule.seed)
    training, validation = split_examples(data, own, own_rests)
    network = from_graph(start.graph()) if start else Network()
    groups = min(40, 2 + schedule.steps // 20)
    scores = {f"{name}_before": v for name, v in validate(network, validation, groups).items()} if start else {}
    identity = hashlib.sha256((start.version if start else "").encode())
    identity.update(training.draw(np.random.default_rng(0), 2000, 1000.0, clean_share=0)[1].tobytes())
    for trace in (*own, *own_rests):
        identity.update(trace.samples.tobytes())
    train(network, training, schedule, checkpoint, identity.hexdigest())
    settings = asdict(schedule) | ({"fine_tuned_from": start.version} if start else {})
    if own_rests or (start and start.card.settings.get(OWN_NOISE)):
        settings[OWN_NOISE] = True
    card = Card(
        format_version=2,
        kind=KIND,
        description="Takes hum, tones, ECG, motion, wander and white noise out of surface EMG (docs/denoiser.md).",
        credits=list(dict.fromkeys([*(start.card.credits if start else []), *(CREDITS if data else [])])),
        scores=scores | validate(network, validation, groups),
        settings=settings,
    )
    return Artefact.create(card, {"model": to_graph(network)})
