"""Training the model of method `ftlrnn`, `mlp` or `rbf` on real EMG with simulated hum."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import torch

from myoline.dsp.resampling import resample
from myoline.errors import MyolineError
from myoline.methods.ftlrnn.filter import DEPTHS, INPUT_RMS, TRAINING_FS, TRAINING_MAINS_HZ
from myoline.models.artefact import Artefact, Card
from myoline.noise.generators import mains
from myoline.signals import Signal
from myoline.training.corpus import CREDITS, Trace, as_truth, load_traces
from myoline.training.export import torch_graph
from myoline.training.ftlrnn.fit import FitSettings, Runs, fit
from myoline.training.ftlrnn.networks import SingleRun

EXAMPLE_SAMPLES = 2000
SNR_RANGE_DB = (-10.0, 5.0)
_N_EXAMPLES = 120
_DESCRIPTIONS = {
    "ftlrnn": "A 1-27-2 focused time-lagged network",
    "mlp": "A 1-15-10-2 perceptron",
    "rbf": "A radial basis network of 5 centres",
}


def usable(traces: list[Trace]) -> list[Trace]:
    return [t for t in traces if len(t.samples) / t.fs > EXAMPLE_SAMPLES / TRAINING_FS and np.ptp(t.samples) > 0]


def hum_example(trace: Trace, snr_db: float, rng: np.random.Generator) -> Signal:
    """Samples x (noise, EMG): a stretch of the trace at 1 kHz with 60 Hz hum, whose sum has the networks' level."""
    emg = resample(as_truth(trace), trace.fs, TRAINING_FS)
    start = rng.integers(len(emg) - EXAMPLE_SAMPLES + 1)
    emg = emg[start : start + EXAMPLE_SAMPLES]
    hum = mains(TRAINING_FS, rng.integers(1 << 31, size=1).tolist(), TRAINING_MAINS_HZ)(0, EXAMPLE_SAMPLES)
    parts = np.stack([hum / hum.std(), emg / (emg.std() or 1) * 10 ** (snr_db / 20)], axis=1)
    return parts * INPUT_RMS / parts.sum(axis=1).std()


def train(folder: Path, kind: str, memory: str, updates: int, seed: int) -> Artefact:
    """Train on a folder of clean EMG. People who are held out choose the best round and give the scores."""
    traces, rng = usable(load_traces(folder)), np.random.default_rng(seed)
    learning, held_out = ([t for t in traces if t.held_out == side] for side in (False, True))
    if not learning or not held_out:
        raise MyolineError(
            f"{folder} has too few people with over 2 s of EMG: about one in five is held out. Add recordings."
        )
    chosen = [
        group[i]
        for group, count in ((learning, _N_EXAMPLES), (held_out, _N_EXAMPLES // 4))
        for i in rng.integers(len(group), size=count)
    ]
    targets = np.concatenate([hum_example(trace, rng.uniform(*SNR_RANGE_DB), rng) for trace in chosen])[None]
    validate = np.repeat([trace.held_out for trace in chosen], EXAMPLE_SAMPLES)[None]
    noisy = targets.sum(axis=2)

    memory = memory if kind == "ftlrnn" else "tap-delay"
    settings = FitSettings(kind, memory, DEPTHS[kind], trajectories=32, updates=updates, seed=seed)
    fitted = fit(Runs(noisy, targets, ~validate, validate), settings)

    estimates, wanted = fitted.predict(noisy)[validate], targets[validate]
    scores = {"held_out_gain_db": 10 * np.log10(np.sum(wanted[:, 0] ** 2) / np.sum((estimates - wanted)[:, 0] ** 2))}
    for column, name in enumerate(("noise", "emg")):
        scores[f"held_out_r_{name}"] = np.corrcoef(estimates[:, column], wanted[:, column])[0, 1]
    rows = {0: "samples"}
    graph = torch_graph(
        SingleRun(fitted.network),
        {"taps": torch.zeros(2, settings.depth)},
        ["estimates"],
        {"taps": rows, "estimates": rows},
    )
    card = Card(
        kind=kind,
        description=f"{_DESCRIPTIONS[kind]} that splits a sample into hum and EMG. Real EMG, simulated hum.",
        credits=CREDITS[:1],
        scores={name: round(float(value), 3) for name, value in scores.items()},
        settings=asdict(settings) | {"pole": float(fitted.poles[0]), "snr_range_db": SNR_RANGE_DB},
    )
    return Artefact.create(card, {"model": graph})
