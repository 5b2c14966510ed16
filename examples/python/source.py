"""A source of your own: 5 s of simulated EMG with mains hum, sent 20 ms at a time as a device would send it.

myoline up --replace acquisition="python examples/python/source.py"
"""

import time
from collections.abc import Iterator

import numpy as np

from myoline_services.api import run_source


def blocks() -> Iterator[np.ndarray]:
    start, random = time.monotonic(), np.random.default_rng(0)
    for t in np.arange(5000).reshape(-1, 20) / 1000:
        time.sleep(max(0, start + t[-1] - time.monotonic()))  # here, wait for your device instead
        yield random.normal(0, 10 + 200 * (t % 2 > 1), (2, 20)) + 80 * np.sin(2 * np.pi * 50 * t)  # channels x samples


run_source(blocks(), fs=1000, channels=["biceps", "triceps"], units="uV", name="my-source")
