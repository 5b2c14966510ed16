"""Seeded evaluation cases: real EMG as the truth, plus recorded and simulated contaminants.

ECG, motion artefact and wander are recordings; hum and white noise come from `noise.generators`.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle, islice, product
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy import signal as sps

from myoline.dsp.resampling import resample
from myoline.errors import MyolineError
from myoline.noise import generators
from myoline.noise.kinds import FLAGS
from myoline.signals import Signal
from myoline.training.corpus import Trace, as_truth, load_traces

CONTAMINANTS = ("mains", "ecg", "motion", "wander", "white")
GROUPS = (*CONTAMINANTS, "mix", "switching", "clean")
LEVELS_DB = (-10.0, -5.0, 0.0, 5.0, 10.0)

_SWITCH_S = 0.5
_HIGHPASS_HZ = {"ecg": 1.0, "motion": 5.0, "wander": 0.05}  # or these recordings would all be mostly wander


@dataclass(frozen=True, eq=False)
class Case:
    """One channel, in one dimension."""

    group: str
    """A contaminant; `mix` of two to four; `switching` among hum, motion and white noise; or `clean`."""
    snr_db: float
    fs: float
    clean: Signal
    noisy: Signal
    flags: int
    """The `Contaminant`s that were added."""

    def snr_out_db(self, output: Signal) -> float:
        """At most 60 dB. Every sample counts, from the first."""
        error = np.sum((output - self.clean) ** 2) / np.sum(self.clean**2)
        return float(-10 * np.log10(max(error, 1e-6)))

    def gain_db(self, output: Signal) -> float:
        return self.snr_out_db(output) - self.snr_out_db(self.noisy)


def make_cases(
    split: Path, repeats: int, seed: int = 0, max_s: float = 10.0, fs: float | None = None
) -> Iterator[Case]:
    """Yield `repeats` cases for each of `GROUPS` at each of `LEVELS_DB`, from a folder such as `data/test`.

    The first `len(GROUPS)` cases hold every group. Each is at its recording's own rate, unless `fs` is given.
    """
    rng = np.random.default_rng(seed)
    emg = load_traces(split / "emg")
    recorded = {kind: load_traces(split / kind) for kind in _HIGHPASS_HZ}
    for snr_db, group in islice(cycle(product(LEVELS_DB, GROUPS)), repeats * len(LEVELS_DB) * len(GROUPS)):
        trace = emg[rng.integers(len(emg))]
        rate = fs or trace.fs
        clean = excerpt(rng, as_truth(trace), round(max_s * trace.fs))
        clean = resample(clean, trace.fs, rate) if rate != trace.fs else clean
        if group == "clean":
            yield Case(group, np.inf, rate, clean, clean, 0)
            continue
        mixed = list(rng.choice(CONTAMINANTS, rng.integers(2, 5), replace=False))
        kinds = {"mix": mixed, "switching": ["mains", "motion", "white"]}.get(group, [group])
        kinds = [rng.choice(("mains50", "mains60")) if kind == "mains" else kind for kind in kinds]
        tracks = np.array([noise_track(rng, kind, recorded.get(kind), len(clean), rate) for kind in kinds])
        if group == "switching":
            turn = (np.arange(len(clean)) / (_SWITCH_S * rate)).astype(int)
            tracks *= rng.integers(len(tracks), size=turn[-1] + 1)[turn] == np.arange(len(tracks))[:, None]
        noise = tracks.sum(axis=0)
        noise *= np.sqrt(np.sum(clean**2) / np.sum(noise**2) / 10 ** (snr_db / 10))
        yield Case(group, snr_db, rate, clean, clean + noise, sum(FLAGS[kind] for kind in kinds))


def excerpt(rng: Generator, samples: Signal, n: int) -> Signal:
    start = rng.integers(max(1, len(samples) - n + 1))
    return samples[start : start + n]


def noise_track(rng: Generator, kind: str, traces: list[Trace] | None, n: int, fs: float) -> Signal:
    """`n` samples of one contaminant, at unit power."""
    if traces is None:
        noise = generators.GENERATORS[kind](fs, [int(rng.integers(1 << 31))])(0, n)
    else:
        padded_s = n / fs + 1  # the filter's edges are cut off
        fitting = [trace for trace in traces if len(trace.samples) > padded_s * trace.fs + 1]
        if not fitting:
            raise MyolineError(f"No {kind} recording lasts {padded_s:.0f} s. Add one, as docs/data.md describes.")
        trace = fitting[rng.integers(len(fitting))]
        highpass = sps.butter(2, _HIGHPASS_HZ[kind], "high", fs=trace.fs, output="sos")
        piece = sps.sosfiltfilt(highpass, excerpt(rng, trace.samples, int(padded_s * trace.fs) + 1))
        noise = resample(piece, trace.fs, fs)[int(fs / 2) :][:n]
    return (noise - noise.mean()) / noise.std()
