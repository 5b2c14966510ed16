"""The whole platform in real time at 2 kHz, and its memory and start-up on the simulated driver.

`--short` runs only the two largest loads, for half as long, and takes under two minutes.
"""

import statistics
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.drive import FS, channel_names, noisy_drive, train_brake_model
from benchmarks.pairs import report
from benchmarks.watched import watched_platform

LARGEST = ((1, 512), (32, 8))
"""Streams, and channels in each."""
LOADS = ((1, 256), (8, 32), (16, 16), *LARGEST)
SECONDS = 60
_STEADY_LAG_MS = 20  # two chunks


def capacity(n_streams: int, width: int, seconds: int, folder: Path, brake_model: Path) -> None:
    files = [folder / f"{n}.npz" for n in range(n_streams)]
    for file, signal in zip(files, np.split(noisy_drive(n_streams * width, seconds)[0], n_streams), strict=True):
        np.savez(file, signal=signal, fs=FS, channels=channel_names(width))
    ages_ms: list[float] = []
    per_s = 100 * n_streams
    with watched_platform(*files, "--brake-model", brake_model) as platform:
        marks = []
        for until_s in (5, seconds - 5):  # a replay that cannot keep up is slowed down, so the pace shows as well
            while len(ages_ms) < until_s * per_s:
                ages_ms += [chunk.timings[-1].age_s * 1000 for chunk in platform.decisions()]
            marks.append((len(ages_ms) / per_s, time.monotonic(), *(cpu_s := platform.cpu_s()).values()))
        memory_mb = platform.memory_mb()
    signal_s, wall_s, *spent_s = np.subtract(marks[1], marks[0])
    early, late = (statistics.median(part) for part in (ages_ms[5 * per_s : 15 * per_s], ages_ms[-10 * per_s :]))
    figure = (
        f"{signal_s / wall_s:.3f} x real time; median lag {early:.1f} ms at the start of the run and {late:.1f} ms at "
        f"its end; {sum(spent_s) / signal_s:.2f} cores; {memory_mb:.0f} MB with the files in memory"
    )
    kept_up = signal_s / wall_s > 0.99 and late < early + _STEADY_LAG_MS
    report(f"{n_streams} x {width} channels at 2 kHz", figure, "no growing lag", kept_up)
    report("  cores", ", ".join(f"{name} {s / signal_s:.2f}" for name, s in zip(cpu_s, spent_s, strict=True)))


def footprint() -> None:
    starts_s, memories_mb = [], []
    for _ in range(6):
        start = time.monotonic()
        with watched_platform("--contaminate", "mains,ecg") as platform:
            while not platform.decisions():
                pass
            starts_s.append(time.monotonic() - start)
            time.sleep(5)
            memories_mb.append((platform.memory_mb("pss"), platform.memory_mb("rss")))
    del starts_s[0]  # it may have compiled the kernels
    figure = f"{statistics.median(starts_s):.1f} s ({min(starts_s):.1f}-{max(starts_s):.1f})"
    report("Time to the first decision, warm", figure, "under 5 s", statistics.median(starts_s) < 5)
    pss, rss = np.median(memories_mb, axis=0)
    report("Memory of all processes", f"{pss:.0f} MB PSS, {rss:.0f} MB summed RSS", "under 1 GB", rss < 1000)


def main() -> None:
    is_short = "--short" in sys.argv
    if not is_short:
        footprint()
    with tempfile.TemporaryDirectory() as folder:
        brake_model = train_brake_model(Path(folder))
        for n_streams, width in LARGEST if is_short else LOADS:
            capacity(n_streams, width, SECONDS // 2 if is_short else SECONDS, Path(folder), brake_model)


if __name__ == "__main__":
    main()
