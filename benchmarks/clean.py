"""`myoline.clean` beside SciPy's chain, and how time and memory grow at ten times the size.

With the argument `speed`, it measures only the first.
"""

import os
import sys
from functools import partial
from unittest import mock

import numpy as np
from scipy import signal as sps

import myoline
from benchmarks.drive import noisy_drive
from benchmarks.pairs import report, time_ratio
from benchmarks.watched import watched_platform
from myoline.dsp.threads import VARIABLE, thread_count
from myoline.signals import Signal

FS = 1000


def peak_memory_mb(seconds: int) -> float:
    peak = 0.0
    with watched_platform("--duration", seconds, "--speed", 0, "--contaminate", "mains,ecg") as platform:
        while platform.alive():
            platform.decisions()
            peak = max(peak, platform.memory_mb())
    return peak


def on_one_thread(signal: Signal, method: str) -> None:
    with mock.patch.dict(os.environ, {VARIABLE: "1"}):
        myoline.clean(signal, FS, method)


def main() -> None:
    signal = noisy_drive(16, 60)[0][:, ::2].astype(np.float64)
    sos = np.vstack([sps.butter(4, (20, 450), "band", fs=FS, output="sos"), sps.tf2sos(*sps.iirnotch(50, 30, FS))])
    usual = partial(myoline.clean, signal, FS)
    ratio = time_ratio(usual, partial(sps.sosfiltfilt, sos, signal))
    work = f"clean, 16 channels x 60 s at 1 kHz, on {thread_count()} threads: our time over SciPy's"
    report(work, ratio, "at most 30 on 2 cores", ratio.median <= 30)
    ratio = time_ratio(partial(myoline.clean, signal, FS, "offline"), usual, rounds=3)
    report("The same with method offline, over auto", ratio, "at most 3", ratio.median <= 3)
    for method in "auto", "offline":
        ratio = time_ratio(partial(on_one_thread, signal, method), partial(myoline.clean, signal, FS, method), rounds=3)
        report(f"Method {method} on one thread, over {thread_count()}", ratio)
    if "speed" in sys.argv[1:]:
        return
    for what, repeats in (("channels", (10, 1)), ("duration", (1, 10))):
        ratio = time_ratio(partial(myoline.clean, np.tile(signal, repeats), FS), usual, rounds=3)
        report(f"clean, time for ten times the {what}", ratio, "about 10", ratio.median < 12.5)
    short, long = peak_memory_mb(60), peak_memory_mb(600)
    figure = f"{long / short:.2f} x ({long:.0f} MB against {short:.0f} MB)"
    report("The platform's peak memory for ten times the duration", figure, "no growth", long / short < 1.05)


if __name__ == "__main__":
    main()
