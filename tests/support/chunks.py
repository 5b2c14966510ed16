"""Streams whose scores are known, fed to a board with no socket."""

import time

import numpy as np
from prometheus_client import CollectorRegistry, generate_latest
from tests.support.tools import Scrape

from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import pack
from myoline_services.metrics.board import Board
from myoline_services.metrics.exposition import BoardCollector
from myoline_services.settings import Settings

FS = 1000


def stream_of(n_samples, n_channels=2, length=10, **stream):
    """Chunks of silence, as the denoiser sends them."""
    fields = {"id": "car", "fs": FS, "channels": [f"c{c}" for c in range(n_channels)]} | stream
    silence = pack(np.zeros((n_channels, length)))
    chunks = [
        Chunk(stream=Stream(**fields), seq=seq, first_sample=first, n_samples=length, samples=silence)
        for seq, first in enumerate(range(0, n_samples, length))
    ]
    for chunk in chunks:
        chunk.cleaned.samples, chunk.cleaned.method, chunk.acquired_us = silence, "auto", time.time_ns() // 1000
    return chunks


def with_signals(noisy, cleaned, truth=None, delay=0):
    """`cleaned` is aligned with `noisy`, and goes out `delay` samples late."""
    chunks = stream_of(noisy.shape[1], len(noisy))
    late = np.pad(cleaned, ((0, 0), (delay, 0)))
    for chunk in chunks:
        span = np.s_[:, chunk.first_sample : chunk.first_sample + chunk.n_samples]
        chunk.samples, chunk.cleaned.samples, chunk.cleaned.delay = pack(noisy[span]), pack(late[span]), delay
        if truth is not None:
            chunk.truth.clean = pack(truth[span])
    return chunks


class Bench:
    def __init__(self):
        self.board = Board(Settings())
        self._registry = CollectorRegistry()
        self._registry.register(BoardCollector(self.board))

    def feed(self, producer, chunks, batch=7):
        for start in range(0, len(chunks), batch):
            stream = chunks[0].stream
            self.board.add(producer, (stream.id, stream.epoch), chunks[start : start + batch], time.time())
        return self

    def scrape(self):
        return Scrape(generate_latest(self._registry).decode())
