"""A long replay in real time, with a random service killed every 20 to 40 s. The argument is its length in minutes."""

import random
import statistics
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np

import myoline
from benchmarks.pairs import report
from benchmarks.watched import Watched, watched_platform
from myoline.brake.simulator import SimulatedDriver
from myoline.io.run.container import RunReader
from myoline.wire.kinds import DATA
from myoline_services.runtime.sockets import probe

CALM_END_S = 45


def kill_one(platform: Watched, rng: random.Random) -> tuple[str, float]:
    """Return the service, and the time until it answered again and a newly acquired chunk had been decided on."""
    victim = rng.choice([process for _, process in sorted(platform.services().items())])
    name, start = victim.cmdline()[-1], time.monotonic()
    victim.kill()
    while not probe(name, platform.settings, timeout_s=0.2):
        platform.decisions()
    back_us = time.time_ns() // 1000
    while not any(chunk.acquired_us > back_us for chunk in platform.decisions()):
        pass
    return name, time.monotonic() - start


def check_run(run: Path, n_samples: int) -> None:
    stops: dict[str, int] = defaultdict(int)
    wrong = 0
    for service, chunk in RunReader(run):
        wrong += abs(chunk.first_sample - stops[service]) + (chunk.n_samples if chunk.kind != DATA else 0)
        stops[service] = chunk.first_sample + chunk.n_samples
    wrong += sum(n_samples - stop for stop in stops.values())
    played = SimulatedDriver().read(n_samples)[0].astype(np.float32)
    wrong += np.count_nonzero(myoline.read(run, stream="truth").signal != played)
    report("Samples lost, repeated or altered", wrong, "0", wrong == 0 and len(stops) == 3)

    noisy = myoline.read(run).signal
    error = myoline.read(run, stream="clean").signal - myoline.clean(noisy, 1000)
    share = (error.reshape(len(noisy), -1, 1000).std(axis=2) / noisy.std(axis=1)[:, None]).max(axis=0)
    longest = max(map(len, "".join("x" if value > 0.001 else " " for value in share).split()), default=0)
    figure = f"at most {share.max():.2%} of the input's RMS in any second; over 0.1 % for at most {longest} s in a row"
    report("Difference from an undisturbed run", figure)


def main(minutes: float = 30) -> None:
    seconds, rng = round(minutes * 60), random.Random(0)
    recoveries: dict[str, list[float]] = defaultdict(list)
    memories_mb = []
    with tempfile.TemporaryDirectory() as out:
        with watched_platform("--duration", seconds, "--contaminate", "mains,ecg", "--out", out) as platform:
            kill_at_s = 10.0
            while platform.alive():
                chunks = platform.decisions()
                if chunks and kill_at_s <= (at_s := chunks[-1].first_sample / 1000) < seconds - CALM_END_S:
                    memories_mb.append(platform.memory_mb())
                    name, recovery_s = kill_one(platform, rng)
                    recoveries[name].append(recovery_s)
                    kill_at_s = at_s + rng.uniform(20, 40)
        check_run(Path(out) / "run.mcap", seconds * 1000)
    for name, times in sorted(recoveries.items()):
        report(
            f"Recovery of {name}, {len(times)} kills",
            f"median {statistics.median(times):.1f} s, worst {max(times):.1f} s",
        )
    fifths = [f"{part.mean():.0f}" for part in np.array_split(memories_mb, min(5, len(memories_mb)))]
    report("Memory in MB (PSS), from the first fifth of the run to the last", ", ".join(fifths))


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
