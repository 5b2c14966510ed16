"""What `myoline view` costs on a long run, beside one bare pass over its file.

python -m benchmarks.viewer [MINUTES [CHANNELS]]
"""

import sys
import tempfile
import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import TypeVar

import numpy as np
import psutil

from myoline.io.run.container import RunReader, RunWriter
from myoline.viewer.lane import Spool
from myoline.viewer.opened import Opened, Wanted
from myoline.viewer.page import points
from myoline.wire.messages_pb2 import Brake, Chunk, Stream
from myoline.wire.samples import pack

FS, CHUNK, DELAY = 2000, 20, 126
T = TypeVar("T")


def record(path: Path, minutes: float, n_channels: int) -> None:
    """Noise in chunks of 10 ms, with a braking every 20 s."""
    noise = [pack(x) for x in np.random.default_rng(0).standard_normal((997, n_channels, CHUNK))]
    stream, writer = Stream(id="noise", fs=FS, channels=[f"c{c}" for c in range(n_channels)]), RunWriter(path)
    for seq in range(round(minutes * 60 * FS / CHUNK)):
        chunk = Chunk(stream=stream, seq=seq, first_sample=seq * CHUNK, n_samples=CHUNK)
        writer.add("reward-classifier", chunk)
        chunk.brake.state = Brake.BRAKE if seq % 2000 > 1800 else Brake.NO_BRAKE
        writer.add("brake-classifier", chunk)
        chunk.samples, chunk.cleaned.samples, chunk.cleaned.delay = noise[seq % 997], noise[seq % 991], DELAY
        writer.add("denoiser", chunk)
        if seq % 25 == 24:
            writer.flush()
    writer.close()


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def main(minutes: float = 10, n_channels: float = 64) -> None:
    with tempfile.TemporaryDirectory() as folder, closing(Spool()) as spool:
        record(path := Path(folder, "run.mcap"), minutes, int(n_channels))
        _, bare_s = timed(lambda: deque(RunReader(path), maxlen=0))
        opened, open_s = timed(lambda: Opened(Wanted(path), spool))
        review, rows = opened.review(0), range(min(8, int(n_channels)))
        levels = range(int(review.axis.length / 1000).bit_length())
        slowest_s = max(timed(lambda level=level: points(review, rows, level, 0, 1000))[1] for level in levels)
        print(f"{minutes:g} min of {n_channels:g} channels at {FS} Hz, a file of {path.stat().st_size / 1e9:.1f} GB")
        print(f"Opening: {open_s:.0f} s of CPU, {open_s / bare_s:.1f} times a bare pass over its messages")
        print(f"The slowest zoom of 8 channels: {slowest_s * 1000:.0f} ms")
        print(f"Memory: {psutil.Process().memory_info().rss / 1e6:.0f} MB")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
