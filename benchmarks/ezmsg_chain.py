"""The transport benchmark's chain in ezmsg. Prints the seconds of each round trip, as JSON."""

import asyncio
import json
import sys
import time
from collections.abc import AsyncGenerator
from itertools import pairwise
from typing import Any

import ezmsg.core as ez
import numpy as np

N_RELAYS, CHUNK_S, WARM_UP = 4, 0.01, 100


class Relay(ez.Unit):
    INPUT = ez.InputStream(np.ndarray)
    OUTPUT = ez.OutputStream(np.ndarray)

    @ez.subscriber(INPUT)
    @ez.publisher(OUTPUT)
    async def relay(self, samples: Any) -> AsyncGenerator[Any, None]:
        yield self.OUTPUT, samples


class Ends(ez.Unit):
    INPUT = ez.InputStream(np.ndarray)
    OUTPUT = ez.OutputStream(np.ndarray)

    async def initialize(self) -> None:
        self.back = asyncio.Event()
        self.back_at = 0.0

    @ez.subscriber(INPUT)
    async def receive(self, samples: Any) -> None:
        self.back_at = time.perf_counter()
        self.back.set()

    @ez.publisher(OUTPUT)
    async def send(self) -> AsyncGenerator[Any, None]:
        samples, durations = np.ones((8, 20), np.float32), []
        await asyncio.sleep(1)  # ezmsg has no word for when its links are up
        for _ in range(WARM_UP + int(sys.argv[1])):
            self.back.clear()
            start = time.perf_counter()
            yield self.OUTPUT, samples
            await self.back.wait()
            durations.append(self.back_at - start)
            await asyncio.sleep(start + CHUNK_S - time.perf_counter())
        print(json.dumps(durations[WARM_UP:]), flush=True)
        raise ez.NormalTermination


if __name__ == "__main__":
    units = [Ends(), *(Relay() for _ in range(N_RELAYS))]
    ez.run(
        components={f"UNIT{i}": unit for i, unit in enumerate(units)},
        connections=[(a.OUTPUT, b.INPUT) for a, b in pairwise([*units, units[0]])],
        process_components=units,
    )
