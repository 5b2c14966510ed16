"""What a stand-in producer sends: made-up chunks, or those of a recorded run."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from myoline.io.run.container import RunReader
from myoline.wire.messages_pb2 import Brake, Chunk, Stream
from myoline.wire.samples import drop_samples, pack

_LENGTH = 10
_CLASSIFIERS = ("reward-classifier", "brake-classifier")


def made_up(producer: str, stream_id: str, seq: int, kind: "Chunk.Kind" = Chunk.DATA) -> Chunk:
    """Chunk `seq` of two channels of noise, as that producer might send it."""
    stream = Stream(id=stream_id, epoch=1, fs=1000, channels=["left", "right"], units=["uV", "uV"])
    n = 0 if kind == Chunk.END else _LENGTH
    chunk = Chunk(stream=stream, seq=seq, kind=kind, first_sample=seq * _LENGTH, n_samples=n)
    if kind == Chunk.DATA:
        chunk.samples = pack(np.random.default_rng(seq).normal(0, 20, (2, n)))
        chunk.truth.pedal = pack(np.zeros(n))
    chunk.cleaned.method, chunk.cleaned.samples = "none", chunk.samples
    if producer == "reward-classifier":
        chunk.reward.SetInParent()
    if producer == "brake-classifier":
        chunk.brake.state = Brake.NO_BRAKE
    if producer in _CLASSIFIERS:
        drop_samples(chunk)
    return as_sent_by(producer, chunk)


def recorded(producer: str, run: Path) -> Iterator[Chunk]:
    """A run's chunks as that producer sent them, but as a replay."""
    for _, chunk in RunReader(run).chunks(producer if producer in _CLASSIFIERS else "denoiser"):
        chunk.stream.live = False
        del chunk.timings[:]
        if producer == "acquisition" and chunk.truth.clean:
            chunk.samples, chunk.truth.clean = chunk.truth.clean, b""
            del chunk.truth.labels[:]
        yield as_sent_by(producer, chunk)


def as_sent_by(producer: str, chunk: Chunk) -> Chunk:
    """Take out what the stages after that producer add."""
    if producer in ("acquisition", "contamination"):
        chunk.ClearField("choice")
    if producer in ("acquisition", "contamination", "rl-agent"):
        chunk.ClearField("cleaned")
    return chunk
