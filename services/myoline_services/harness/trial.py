"""The stream on which `check-service` tests what a service's field means: a simulated drive, with every mishap."""

import numpy as np

from myoline.brake.simulator import SimulatedDriver
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import pack
from myoline_services.harness.inputs import as_sent_by

STREAM_ID = "drive"
UNBROKEN = slice(1000, 6000)
"""Samples that are well clear of the start and of every loss."""
_LENGTH, _SECONDS = 20, 18
# By first sample. The pedal is down from 6.7 to 9.2 s, so the first gap and the NaNs fall into a braking.
_GAPS = {6700: 300, 11_000: 4000}  # a stage bridges the first, and starts afresh after the second
_UNKNOWN_LOSS_AT = 16_500
_NANS = slice(8000, 8400)


def drive(producer: str) -> list[Chunk]:
    """The stream as that producer would send it."""
    driver = SimulatedDriver()
    stream = Stream(id=STREAM_ID, epoch=1, fs=driver.fs, channels=driver.channels, units=driver.units, simulated=True)
    stream.rms.extend(driver.rms)
    signal, pedal = driver.read(round(_SECONDS * driver.fs))
    signal[:, _NANS] = np.nan
    decoy = np.random.default_rng(0).normal(0, 20, signal.shape)  # a service that reads the truth gives itself away
    chunks: list[Chunk] = []
    first = 0
    while first < len(pedal):
        if first == _UNKNOWN_LOSS_AT:
            chunks.append(Chunk(kind=Chunk.GAP, first_sample=first, gap_reason="the source restarted"))
        if first in _GAPS:
            chunk = Chunk(kind=Chunk.GAP, first_sample=first, n_samples=_GAPS[first], gap_reason="lost on purpose")
        else:
            span = slice(first, first + _LENGTH)
            chunk = Chunk(first_sample=first, n_samples=_LENGTH, samples=pack(signal[:, span]))
            chunk.truth.pedal = pack(pedal[span])
            if producer != "acquisition":
                chunk.truth.clean = pack(decoy[:, span])
        chunks.append(chunk)
        first += chunk.n_samples
    chunks.append(Chunk(kind=Chunk.END, first_sample=first))
    chunks[3].events.add(label="marker", offset=2.5)
    for seq, chunk in enumerate(chunks):
        chunk.stream.CopyFrom(stream)
        chunk.seq, chunk.clock_s = seq, 100 + chunk.first_sample / driver.fs
        chunk.choice.method = chunk.cleaned.method = "none"
        chunk.cleaned.samples = chunk.samples
    return [as_sent_by(producer, chunk) for chunk in chunks]
