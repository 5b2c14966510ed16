"""A recording in a file, as a source."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from myoline.brake.pedal import pressed
from myoline.errors import MyolineError
from myoline.io.reader import read
from myoline.io.recording import Recording
from myoline.signals import Signal
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import pack
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.settings import Settings


def open_file(path: Path, settings: Settings) -> Source:
    recording = read(path, fs=settings.fs, channels=settings.channels or None, stream=settings.stream)
    aside = {settings.pedal, *settings.reference} - set(settings.channels)
    rows = [row for row, name in enumerate(recording.channels) if name not in aside]
    total = recording.signal.shape[1]
    if settings.duration:
        total = min(total, round(settings.duration * recording.fs))
    with np.errstate(over="ignore"):
        signal = recording.signal[rows, :total].astype(np.float32)
    pedal = pressed(_column(path, recording, settings.pedal), recording.fs) if settings.pedal else None
    reference = np.array([_column(path, recording, name) for name in settings.reference])
    stream = Stream(
        id=path.stem,
        fs=recording.fs,
        channels=[recording.channels[row] for row in rows],
        units=[recording.units[row] for row in rows],
        n_references=len(reference),
        total_samples=total,
        rms=[_rms(channel) for channel in signal],
    )
    gaps = {gap.sample: gap.reason for gap in recording.gaps if gap.sample < total and not gap.in_signal}
    length = chunk_length(settings, recording.fs)

    def play(first_seq: int) -> Iterator[tuple[int, Chunk]]:
        for seq, (start, stop) in enumerate(_spans(total, length, sorted(gaps))):
            if seq < first_seq:
                continue
            chunk = Chunk(first_sample=start, n_samples=stop - start, samples=pack(signal[:, start:stop]))
            if start == stop:  # the file's rows keep their indices, so its gap is a mark between two of them
                chunk.kind, chunk.gap_reason = Chunk.GAP, gaps[start]
            if pedal is not None:
                chunk.truth.pedal = pack(pedal[start:stop])
            if len(reference):
                chunk.reference = pack(reference[:, start:stop])
            yield seq, chunk

    return Source(stream, play)


def _spans(total: int, length: int, marks: list[int]) -> Iterator[tuple[int, int]]:
    for index, (begin, end) in enumerate(pairwise([0, *marks, total])):
        if index:
            yield begin, begin
        yield from ((start, min(start + length, end)) for start in range(begin, end, length))


def _rms(channel: Signal) -> float:
    finite = channel[np.isfinite(channel)]
    return float(finite.std(dtype=np.float64)) if len(finite) else 0.0


def _column(path: Path, recording: Recording, name: str) -> Signal:
    columns = dict(zip(recording.channels, recording.signal, strict=True)) | recording.other
    if name not in columns:
        raise MyolineError(f"{path} has no channel {name!r}. Choose one of: {', '.join(columns)}.")
    return columns[name]
