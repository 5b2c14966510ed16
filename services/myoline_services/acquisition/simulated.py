"""The simulated driver, as a source."""

from collections.abc import Iterator
from itertools import count

from myoline.brake.simulator import SimulatedDriver
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import pack
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.settings import Settings


def open_source(seed: str, settings: Settings) -> Source:
    """It is live, unless it has a duration or no pace: then it is a replay, and loses nothing."""
    driver = SimulatedDriver(int(seed or 0))
    total = max(1, round(settings.duration * driver.fs)) if settings.duration else 0
    stream = Stream(
        id=f"simulated-driver-{seed}" if seed else "simulated-driver",
        fs=driver.fs,
        channels=driver.channels,
        units=driver.units,
        live=not total and settings.speed > 0,
        total_samples=total,
        rms=list(driver.rms),
        simulated=True,
    )
    length = chunk_length(settings, driver.fs)

    def play(first_seq: int) -> Iterator[tuple[int, Chunk]]:
        for start in range(0, first_seq * length, 10_000):
            driver.read(min(10_000, first_seq * length - start))
        for seq in count(first_seq):
            n = min(length, total - seq * length) if total else length
            if n <= 0:
                return
            signal, pedal = driver.read(n)
            chunk = Chunk(first_sample=seq * length, n_samples=n, samples=pack(signal))
            chunk.truth.pedal = pack(pedal)
            yield seq, chunk

    return Source(stream, play)
