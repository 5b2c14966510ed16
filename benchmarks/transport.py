"""Transport alone: 10 ms chunks of 8 channels at 2 kHz through four pass-through services.

`--short` leaves out ezmsg, and takes a minute.
"""

import json
import statistics
import subprocess
import sys

import numpy as np

from benchmarks.chains import LINK, STAGES, bare_chain, myoline_chain, paced, quantile_ms
from benchmarks.pairs import Ratio, interleave, report
from myoline.wire.messages_pb2 import Stream

N_CHUNKS = 300


def ezmsg_median_ms() -> float:
    command = [sys.executable, "-m", "benchmarks.ezmsg_chain", str(N_CHUNKS)]
    printed = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout
    return quantile_ms(json.loads(printed), 0.5)


def main() -> None:
    chunks = [np.ones((8, 20), np.float32)] * N_CHUNKS
    stream = Stream(id="bench", fs=2000, channels=[f"muscle{i}" for i in range(8)], units=["uV"] * 8, live=True)
    with bare_chain() as bare_trip, myoline_chain(stream, {name: [*LINK, name] for name in STAGES}) as ends:
        contenders = [
            lambda: quantile_ms(paced(ends.trip, chunks, ends.idle), 0.5),
            lambda: quantile_ms(paced(bare_trip, chunks), 0.5),
        ]
        ours, bare, *ezmsg = interleave(contenders if "--short" in sys.argv else [*contenders, ezmsg_median_ms])
    to_bare = Ratio.of(ours, bare)
    report("Transport, median latency: ours over bare pyzmq's", to_bare, "at most 1.7", to_bare.median <= 1.7)
    report("Transport, median ms: ours, bare", [round(statistics.median(ms), 3) for ms in (ours, bare)])
    if ezmsg:
        to_ezmsg = Ratio.of(ours, ezmsg[0])
        report("Transport, median latency: ours over ezmsg's", to_ezmsg, "below 1", to_ezmsg.median < 1)


if __name__ == "__main__":
    main()
