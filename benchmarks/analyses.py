"""`bursts` beside NeuroKit2, and how `offline` and the analyses grow at ten times the usual size."""

import warnings
from collections.abc import Callable
from functools import partial
from importlib import import_module

import numpy as np

import myoline
from benchmarks.drive import noisy_drive
from benchmarks.pairs import report, time_ratio
from myoline.signals import Signal

FS = 1000


def _each_second(signal: Signal) -> list[float]:
    return np.arange(1.0, signal.shape[1] // FS - 1).tolist()


WORKS: dict[str, Callable[[Signal], object]] = {
    "offline": lambda signal: myoline.clean(signal, FS, "offline"),
    "bursts": lambda signal: myoline.bursts(signal, FS),
    "features": lambda signal: myoline.features(signal, FS),
    "envelope": lambda signal: myoline.envelope(signal, FS),
    "normalise": lambda signal: myoline.normalise(signal, FS),
    "fatigue": lambda signal: myoline.fatigue(signal, FS),
    "epochs": lambda signal: myoline.epochs(signal, FS, _each_second(signal)),
    "cycles": lambda signal: myoline.cycles(signal, FS, _each_second(signal)),
    "evoked": lambda signal: myoline.evoked(signal, FS, _each_second(signal), clean=False),
}


def beside_neurokit() -> None:
    kit = import_module("neurokit2")
    signal = np.random.default_rng(0).standard_normal(30 * FS) * np.tile(np.repeat([1, 10, 1], FS), 10)
    cleaned = kit.emg_clean(signal, sampling_rate=FS)
    theirs = partial(kit.emg_activation, kit.emg_amplitude(cleaned), cleaned, sampling_rate=FS)
    ratio = time_ratio(theirs, partial(myoline.bursts, signal, FS), rounds=3)
    report("bursts, 30 s of one channel: NeuroKit2's emg_activation over ours", ratio, "10", ratio.median >= 10)


def main() -> None:
    warnings.simplefilter("ignore", myoline.MyolineWarning)
    beside_neurokit()
    signal = noisy_drive(4, 60)[0][:, ::2].astype(np.float64)
    for name, work in WORKS.items():
        for what, repeats in (("channels", (10, 1)), ("duration", (1, 10))):
            ratio = time_ratio(partial(work, np.tile(signal, repeats)), partial(work, signal), rounds=3)
            report(f"{name}, 4 channels x 60 s, time for ten times the {what}", ratio, "10", ratio.median < 12.5)


if __name__ == "__main__":
    main()
