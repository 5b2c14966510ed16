"""Whether cleaning helps what comes next: finding onsets with a plain threshold, and telling gestures apart."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.ndimage import binary_closing, binary_opening, uniform_filter1d
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from myoline.analysis.time_features import features
from myoline.signals import Signal
from myoline.studies.cases import noise_track
from myoline.studies.denoise.fidelity import contractions
from myoline.studies.denoise.peers import Cleaner
from myoline.studies.output import report_table
from myoline.timeline.gap import runs
from myoline.training.corpus import Trace, as_truth, load_traces

_WITHIN_S = 0.05
_GESTURE_FEATURES = ("MAV", "WL", "DASDV", "RMS")
_WINDOW_MS = 200


def threshold_onsets(signal: Signal, fs: float) -> Signal:
    """Where the 25 ms RMS passes twice its resting level, the lower quartile, and stays for 50 ms."""
    level = np.sqrt(abs(uniform_filter1d(signal**2, round(0.025 * fs))))
    span = np.ones(round(0.05 * fs))
    active = binary_opening(binary_closing(level > 2 * np.quantile(level, 0.25), span), span)
    return np.array([start for start, _ in runs(active)]) / fs


def f1_score(found_s: Signal, true_s: Signal) -> float:
    hits = sum(bool(np.any(abs(found_s - onset_s) <= _WITHIN_S)) for onset_s in true_s)
    return 2 * hits / (len(found_s) + len(true_s))


def gated_scenes(split: Path, repeats: int, seed: int = 0) -> Iterator[tuple[float, Signal, Signal, Signal]]:
    """Yield the rate, real EMG gated into bursts 10 to 30 dB above a steady floor, its noise, and the onsets."""
    rng, emg, noises = np.random.default_rng(seed), load_traces(split / "emg"), _recorded_noise(split)
    for turn in range(repeats):
        fs = (1000.0, 2000.0)[turn % 2]
        floor, muscle = (_levelled(contractions(rng, emg, fs), fs) for _ in range(2))
        gate, onsets_s, at = np.zeros(len(floor)), [], rng.uniform(0.5, 1.5)
        while (stop_s := at + rng.uniform(0.15, 1)) < len(floor) / fs - 0.2:
            gate[round(at * fs) : round(stop_s * fs)] = 10 ** (rng.uniform(10, 30) / 20)
            onsets_s.append(at)
            at = stop_s + rng.uniform(0.5, 1.5)
        signal = floor + gate * muscle
        yield fs, signal, _noise(rng, noises, len(signal), fs) * signal.std(), np.array(onsets_s)


def _levelled(emg: Signal, fs: float) -> Signal:
    return emg / np.sqrt(uniform_filter1d(emg**2, round(0.1 * fs)))


def _recorded_noise(split: Path) -> dict[str, list[Trace]]:
    return {kind: load_traces(split / kind) for kind in ("ecg", "motion")}


def _noise(rng: Generator, recorded: dict[str, list[Trace]], n: int, fs: float) -> Signal:
    """Hum, ECG and motion in equal parts, at unit power."""
    kinds = (str(rng.choice(("mains50", "mains60"))), *recorded)
    total = np.sum([noise_track(rng, kind, recorded.get(kind), n, fs) for kind in kinds], axis=0)
    return total / total.std()


def gesture_accuracies(path: Path, cleaners: Sequence[Cleaner], noises: dict[str, list[Trace]], seed: int) -> Signal:
    """Cleaners x (no noise, noise at 0 dB). Each repetition meets a classifier that learned the others, clean."""
    with np.load(path) as file:
        signal, fs, labels, repetitions = file["signal"], float(file["fs"]), file["labels"], file["repetition"]
        cuts = np.round(file["segment_starts_s"][1:] * fs).astype(int)
    rng, length = np.random.default_rng(seed), round(_WINDOW_MS * fs / 1000)
    clean = [
        np.array([as_truth(Trace(row.astype(float), fs, "")) for row in part])
        for part in np.split(signal, cuts, axis=1)
    ]
    sizes = np.hstack(clean).std(axis=1, keepdims=True)
    noisy = [part + sizes * [_noise(rng, noises, part.shape[1], fs) for _ in part] for part in clean]
    windows, turns = (x[: len(x) // length * length].reshape(-1, length) for x in (labels, repetitions))
    used = (np.ptp(windows, axis=1) == 0) & (windows[:, 0] >= 0)
    truth, turn = windows[used, 0], turns[used, 0]

    def table(parts: list[Signal]) -> Signal:
        found = features(np.hstack(parts), fs, window_ms=_WINDOW_MS)
        return np.log(np.vstack([found[name] for name in _GESTURE_FEATURES]).T[used] + 1e-30)

    taught = table(clean)
    models = [LinearDiscriminantAnalysis().fit(taught[turn != k], truth[turn != k]) for k in np.unique(turn)]

    def accuracy(met: Signal) -> float:
        guesses = np.empty_like(truth)
        for k, model in zip(np.unique(turn), models, strict=True):
            guesses[turn == k] = model.predict(met[turn == k])
        return float(np.mean([np.mean(guesses[truth == label] == label) for label in np.unique(truth)]))

    return np.array([[accuracy(table([c(part, fs) for part in parts])) for parts in (clean, noisy)] for c in cleaners])


def report(data: Path, out: Path, cleaners: dict[str, Cleaner], quick: bool) -> None:
    cleaners = {"uncleaned": lambda signal, fs: signal} | cleaners
    scenes, rows = list(gated_scenes(data / "test", 1 if quick else 60)), []
    for label, share in (("no noise", 0), ("noise at 0 dB", 1)):
        scores = [
            float(
                np.mean(
                    [f1_score(threshold_onsets(clean(x + share * noise, fs), fs), at) for fs, x, noise, at in scenes]
                )
            )
            for clean in cleaners.values()
        ]
        rows.append([f"Onsets, F1: {label}", *scores])
    if paths := sorted((data / "test" / "gestures").glob("*.npz"))[: 0 if quick else None]:
        noises = _recorded_noise(data / "test")
        each = [gesture_accuracies(path, list(cleaners.values()), noises, seed) for seed, path in enumerate(paths)]
        for label, values in zip(("no noise", "noise at 0 dB"), 100 * np.mean(each, axis=0).T, strict=True):
            rows.append([f"Gestures right, %: {label}", *values.tolist()])
    report_table(out / "downstream.md", "What comes after cleaning", ["", *cleaners], rows)
