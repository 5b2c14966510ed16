"""How often the general classifier, the live quality figure, calls a signal clean."""

from pathlib import Path

import numpy as np

from myoline.denoiser import clean
from myoline.models.cache import ModelCache
from myoline.reward.judge import Judge
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.studies.output import report_table
from myoline.training.corpus import as_truth, load_traces
from myoline.training.supdqn.episodes import NOISES, Noises, stretch_of

_SECONDS = 18


def report(data: Path, out: Path, quick: bool) -> None:
    """Each test channel at its own rate, rests included, with steady noise at 0 dB over the whole of it."""
    split, rng = data / "test", np.random.default_rng(0)
    traces, noises, hearts = (
        load_traces(split / "emg")[: 2 if quick else None],
        Noises(split),
        load_traces(split / "ecg"),
    )
    called: dict[str, list[Signal]] = {}
    for fs in sorted({trace.fs for trace in traces}):
        n = round(_SECONDS * fs)
        if not (rows := [as_truth(t)[:n] for t in traces if t.fs == fs and len(t.samples) >= n]):
            continue
        emg = np.stack(rows)
        added = np.stack(
            [[*noises.paper(fs, n, rng), stretch_of(hearts[rng.integers(len(hearts))], fs, n, rng)] for _ in emg],
            axis=1,
        )
        added *= emg.std(axis=1, keepdims=True) / added.std(axis=2, keepdims=True)
        cases = {"clean": emg} | {name: emg + noise for name, noise in zip((*NOISES, "ECG"), added, strict=True)}
        cases["motion, then highpass"] = clean(cases["motion"], fs, "highpass")
        cases["mains, then notch"] = clean(cases["mains"], fs, "notch")
        for name, signal in cases.items():
            verdicts = Judge(Setup(fs, len(signal), ModelCache()), "none").process(signal)
            called.setdefault(name, []).extend(verdict.rewards for verdict in verdicts)
    shares = [[name, 100 * np.mean(np.concatenate(rewards) > 0)] for name, rewards in called.items()]
    title = "The general classifier on test EMG, with noise at 0 dB"
    report_table(out / "general-classifier.md", title, ["Signal", "Segments called clean (%)"], shares)
