"""What a channel costs: each service's CPU time for a second of signal, which is replayed at its real pace."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.drive import FS, channel_names, noisy_drive, train_brake_model
from benchmarks.watched import watched_platform

LOADS = ((1, 8), (1, 64), (8, 8), (1, 256), (1, 512), (32, 8))
"""Streams, and channels in each."""
_FROM_S, _TO_S, _LENGTH_S = 2, 12, 18


def measure(n_streams: int, n_channels: int, folder: Path, brake_model: Path) -> None:
    files, signal = [folder / f"{n}.npz" for n in range(n_streams)], noisy_drive(n_channels, _LENGTH_S)[0]
    for file in files:
        np.savez(file, signal=signal, fs=FS, channels=channel_names(n_channels))
    with watched_platform(*files, "--brake-model", brake_model) as platform:
        done_s, marks = 0.0, []
        for until_s in (_FROM_S, _TO_S):
            while done_s < until_s and platform.alive():
                done_s += sum(chunk.n_samples for chunk in platform.decisions()) / FS / n_streams
            services = platform.services()
            marks.append([done_s, *(sum(service.cpu_times()[:2]) for service in services.values())])
        signal_s, *cpu_s = np.subtract(marks[1], marks[0])
        print(f"{n_streams} x {n_channels} channels: {sum(cpu_s) / signal_s:.2f} cores, {platform.memory_mb():.0f} MB")
        for (name, service), spent_s in zip(services.items(), cpu_s, strict=True):
            print(f"  {name:18}{spent_s / signal_s:.3f} cores{service.memory_info().rss / 1e6:6.0f} MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        brake_model = train_brake_model(Path(folder))
        for n_streams, n_channels in LOADS:
            measure(n_streams, n_channels, Path(folder), brake_model)


if __name__ == "__main__":
    main()
