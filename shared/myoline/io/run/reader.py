"""A recorded run as a `Recording`."""

import warnings
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from myoline.errors import MyolineError, MyolineWarning
from myoline.io.recording import Details, Recording
from myoline.io.run.timeline import Timelines, denoised_chunks
from myoline.signals import Signal
from myoline.timeline.clock import Clock
from myoline.timeline.event import Event
from myoline.timeline.gap import Gap
from myoline.timeline.timeline import Timeline
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import is_loss, unpack

PARTS = ("input", "clean", "truth")
"""What the denoiser received, what it made of that, and the signal before contamination."""


@dataclass
class _Collected:
    stream: Stream
    n_samples: int = 0
    gaps: list[Gap] = field(default_factory=list)
    pieces: dict[str, list[tuple[int, bytes]]] = field(default_factory=lambda: defaultdict(list))
    events: list[tuple[str, float, float]] = field(default_factory=list)
    """Each with its label, sample and duration."""
    ended: bool = False

    def add(self, start: int, chunk: Chunk, part: str) -> None:
        self.n_samples = max(self.n_samples, start + chunk.n_samples)
        self.events += [(event.label, start + event.offset, event.duration_s) for event in chunk.events]
        self.ended = chunk.kind == Chunk.END
        if is_loss(chunk):
            self.gaps.append(Gap(start, chunk.n_samples, chunk.gap_reason, in_signal=chunk.n_samples > 0))
        if part == "clean":
            # What a filter sends before its first input sample has come through belongs to no sample.
            early = max(0, chunk.cleaned.delay - chunk.first_sample)
            samples = unpack(chunk.cleaned.samples, len(self.stream.channels))[:, early:]
            self.pieces["signal"].append((start - chunk.cleaned.delay + early, samples.tobytes()))
        else:
            self.pieces["signal"].append((start, (part == "truth" and chunk.truth.clean) or chunk.samples))
        for name, data in (("pedal", chunk.truth.pedal), ("reference", chunk.reference)):
            if data:
                self.pieces[name].append((start, data))

    def joined(self, name: str, n_channels: int) -> Signal:
        signal = np.full((n_channels, self.n_samples), np.nan)
        for start, data in self.pieces[name]:
            samples = unpack(data, n_channels)[:, max(0, -start) : self.n_samples - start]
            signal[:, max(0, start) : max(0, start) + samples.shape[1]] = samples
        return signal

    def recording(self, clock: Clock) -> Recording:
        stream, channels = self.stream, list(self.stream.channels)
        other = {"pedal": self.joined("pedal", 1)[0]} if "pedal" in self.pieces else {}
        if stream.n_references:
            other |= {f"reference{i}": row for i, row in enumerate(self.joined("reference", stream.n_references), 1)}
        units = list(stream.units) or [""] * len(channels)
        events = [
            Event(label, clock.time_of(at), duration_s, clock.trial_of(at)) for label, at, duration_s in self.events
        ]
        start, trials = None, clock.trial_starts
        with suppress(ValueError):  # most streams have none
            start = datetime.fromisoformat(stream.start)
        details = Details(Timeline(stream.fs, self.n_samples, clock, trials, trials), is_cut_short=not self.ended)
        signal = self.joined("signal", len(channels))
        return Recording(signal, stream.fs, channels, units, self.gaps, other, None, events, start, details)


def read_streams(path: Path, part: str = "input") -> dict[str, Recording]:
    """Every stream of a run. Samples that were lost or not recorded are NaN, so the parts stay aligned."""
    streams: dict[str, _Collected] = {}
    timelines = Timelines()
    for name, start, chunk in denoised_chunks(path, timelines):
        if name not in streams:
            streams[name] = _Collected(chunk.stream)
        streams[name].add(start, chunk, part)
    return {name: collected.recording(timelines.clock(name)) for name, collected in streams.items()}


def cut_short(seconds: float) -> str:
    return (
        f"The run is cut short after {seconds:.3f} s: it was stopped before its stream ended, is still going, "
        "or was not copied whole."
    )


def read_run(path: Path, stream: str | None = None) -> Recording:
    """`stream` is a part (`clean`), a stream's name, or both (`NAME/clean`)."""
    name, _, part = (stream or "input").rpartition("/")
    if part not in PARTS:
        name, part = stream or "", "input"
    streams = read_streams(path, part)
    if not streams:
        raise MyolineError(f"{path} holds no signal: the run ended before its first chunk. Record it again.")
    if name and name not in streams:
        raise MyolineError(
            f"{path} has no stream {stream!r}. Choose one of {', '.join(PARTS)}, or NAME/PART "
            f"where NAME is one of: {', '.join(streams)}."
        )
    if not name:
        name = max(sorted(streams), key=lambda name: len(streams[name].channels))
        if others := [f"{other}/{part}" for other in streams if other != name]:
            message = f"{path} has several streams. Took {name!r}; stream= can name {', '.join(others)}."
            warnings.warn(message, MyolineWarning, stacklevel=3)
    return streams[name]
