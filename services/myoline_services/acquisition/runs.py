"""A recorded run, as sources: each of its streams as the denoiser received it, with its truth."""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from myoline.errors import MyolineError, MyolineWarning
from myoline.io.run.reader import cut_short
from myoline.io.run.timeline import denoised_chunks
from myoline.methods.spans import parse_protection
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline_services.acquisition.source import Source
from myoline_services.settings import Settings


def open_run(path: Path, settings: Settings) -> list[Source]:
    streams: dict[str, Stream] = {}
    labels: list[str] = []
    ended: dict[str, bool] = {}
    for name, start, chunk in denoised_chunks(path):
        labels += [event.label for event in chunk.events]
        ended[name] = chunk.kind == Chunk.END
        if name not in streams:
            streams[name] = chunk.stream
            chunk.stream.id, chunk.stream.live = name, False
        streams[name].total_samples = start + chunk.n_samples
    if not streams:
        raise MyolineError(f"{path} holds no signal: the run ended before its first chunk. Record it again.")
    parse_protection(settings.protect).check_labels(labels, path.name)
    for stream in (stream for name, stream in streams.items() if not ended[name]):
        warnings.warn(f"{path.name}: {cut_short(stream.total_samples / stream.fs)}", MyolineWarning, stacklevel=2)
    return [Source(stream, partial(_play, path, name)) for name, stream in streams.items()]


def _play(path: Path, wanted: str, first_seq: int) -> Iterator[tuple[int, Chunk]]:
    chunks = ((at, chunk) for name, at, chunk in denoised_chunks(path) if name == wanted and chunk.kind != Chunk.END)
    for seq, (start, chunk) in enumerate(chunks):
        if seq >= first_seq:
            for label in chunk.truth.labels:
                label.sample += start - chunk.first_sample
            chunk.first_sample = start
            for added in ("timings", "choice", "cleaned"):
                chunk.ClearField(added)
            yield seq, chunk
