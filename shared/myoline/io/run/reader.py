"""The streams of a recorded run: what each holds, and its samples."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from myoline.errors import MyolineError, MyolineWarning
from myoline.io.contents import BLOCK_VALUES
from myoline.io.recording import Details, Recording
from myoline.io.run.folder import run_file
from myoline.io.run.tiles import Tiles
from myoline.io.run.timeline import Timelines, denoised_chunks
from myoline.signals import Samples
from myoline.timeline.clock import Clock
from myoline.timeline.event import Event
from myoline.timeline.gap import Gap
from myoline.timeline.timeline import Timeline
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import is_loss, unpack

PARTS = ("input", "clean", "truth")
"""What the denoiser received, what it made of that, and the signal before contamination."""


@dataclass
class Outline:
    """All that is known of a stream, but for its samples."""

    name: str
    stream: Stream
    timelines: Timelines
    n_samples: int = 0
    gaps: list[Gap] = field(default_factory=list)
    marks: list[tuple[str, float, float]] = field(default_factory=list)
    """Each event's label, sample and duration."""
    methods: list[str] = field(default_factory=list)
    delay: int = 0
    """The longest, in samples."""
    has_pedal: bool = False
    has_truth: bool = False
    ended: bool = False

    def add(self, start: int, chunk: Chunk) -> None:
        self.n_samples, cleaned = max(self.n_samples, start + chunk.n_samples), chunk.cleaned
        self.marks += [(event.label, start + event.offset, event.duration_s) for event in chunk.events]
        self.ended, self.delay = chunk.kind == Chunk.END, max(self.delay, cleaned.delay)
        self.has_pedal = self.has_pedal or bool(chunk.truth.pedal)
        self.has_truth = self.has_truth or bool(chunk.truth.clean)
        if cleaned.method and cleaned.method not in self.methods:
            self.methods.append(cleaned.method)
        if is_loss(chunk):
            self.gaps.append(Gap(start, chunk.n_samples, chunk.gap_reason, in_signal=chunk.n_samples > 0))

    @property
    def units(self) -> list[str]:
        return list(self.stream.units) or [""] * len(self.stream.channels)

    @property
    def start(self) -> datetime | None:
        with suppress(ValueError):  # most streams have none
            return datetime.fromisoformat(self.stream.start)
        return None

    def others(self) -> dict[str, int]:
        """The names of what it holds beside EMG, and their rows in a block."""
        first = len(self.stream.channels)
        references = {f"reference{i}": first + i for i in range(1, self.stream.n_references + 1)}
        return ({"pedal": first} if self.has_pedal else {}) | references

    def timeline(self) -> Timeline:
        clock = self.timelines.clock(self.name)
        return Timeline(self.stream.fs, self.n_samples, clock, clock.trial_starts, clock.trial_starts)

    def events(self, clock: Clock) -> list[Event]:
        return [Event(label, clock.time_of(at), duration_s, clock.trial_of(at)) for label, at, duration_s in self.marks]


def part_of(start: int, chunk: Chunk, part: str) -> tuple[int, Samples]:
    """One of `PARTS` of the chunk at `start`, and the sample at which it belongs. So the filter's delay is undone."""
    n_channels = len(chunk.stream.channels)
    if part != "clean":
        return start, unpack((part == "truth" and chunk.truth.clean) or chunk.samples, n_channels)
    # What a filter sends before its first input sample has come through belongs to no sample.
    early = max(0, chunk.cleaned.delay - chunk.first_sample)
    return start - chunk.cleaned.delay + early, unpack(chunk.cleaned.samples, n_channels)[:, early:]


def outlines(path: Path) -> dict[str, Outline]:
    found: dict[str, Outline] = {}
    timelines = Timelines()
    for name, start, chunk in denoised_chunks(path, timelines):
        if name not in found:
            found[name] = Outline(name, chunk.stream, timelines)
        found[name].add(start, chunk)
    return found


def blocks(path: Path, outline: Outline, part: str) -> Iterator[Samples]:
    """A stream from its first sample to its last, in flat memory. The rows are the EMG, a pedal and the references.

    Samples that were lost or not recorded are NaN, so the parts stay aligned.
    """
    n_channels, n_references = len(outline.stream.channels), outline.stream.n_references
    n_rows = n_channels + 1 + n_references
    tiles = Tiles(n_rows, max(4096, BLOCK_VALUES // n_rows))

    def filled() -> Iterator[tuple[int, Samples]]:
        for name, start, chunk in denoised_chunks(path):
            if name == outline.name:
                tiles.put(*part_of(start, chunk, part))
                if chunk.truth.pedal:
                    tiles.put(start, unpack(chunk.truth.pedal, 1), n_channels)
                if n_references:
                    tiles.put(start, unpack(chunk.reference, n_references), n_channels + 1)
                yield from tiles.take(start - outline.delay)
        yield from tiles.take()

    coming = filled()
    waiting = next(coming, None)
    for number, first in enumerate(range(0, outline.n_samples, tiles.length)):  # no further, if the run has grown
        is_there = waiting is not None and waiting[0] == number
        yield (waiting[1] if waiting and is_there else tiles.empty())[:, : outline.n_samples - first]
        waiting = next(coming, None) if is_there else waiting


def read_streams(path: Path, part: str = "input") -> dict[str, Recording]:
    """Every stream of a run, whole."""
    path = run_file(path)
    return {name: _recording(path, outline, part) for name, outline in outlines(path).items()}


def _recording(path: Path, outline: Outline, part: str) -> Recording:
    stream, timeline = outline.stream, outline.timeline()
    none = np.empty((len(stream.channels) + 1 + stream.n_references, 0))
    rows = np.hstack([none, *blocks(path, outline, part)])
    other = {name: rows[row] for name, row in outline.others().items()}
    signal, events = rows[: len(stream.channels)], outline.events(timeline.clock)
    details = Details(timeline, is_cut_short=not outline.ended)
    channels = list(stream.channels)
    return Recording(
        signal, stream.fs, channels, outline.units, outline.gaps, other, None, events, outline.start, details
    )


def cut_short(seconds: float) -> str:
    return (
        f"The run is cut short after {seconds:.3f} s: it was stopped before its stream ended, is still going, "
        "or was not copied whole."
    )


def choose(path: Path, streams: dict[str, Outline], stream: str | None) -> tuple[Outline, str]:
    """`stream` is a part (`clean`), a stream's name, or both (`NAME/clean`). Return the stream and the part."""
    name, _, part = (stream or "input").rpartition("/")
    if part not in PARTS:
        name, part = stream or "", "input"
    if not streams:
        raise MyolineError(f"{path} holds no signal: the run ended before its first chunk. Record it again.")
    if name and name not in streams:
        raise MyolineError(
            f"{path} has no stream {stream!r}. Choose one of {', '.join(PARTS)}, or NAME/PART "
            f"where NAME is one of: {', '.join(streams)}."
        )
    if not name:
        name = max(sorted(streams), key=lambda name: len(streams[name].stream.channels))
        if others := [f"{other}/{part}" for other in streams if other != name]:
            message = f"{path} has several streams. Took {name!r}; stream= can name {', '.join(others)}."
            warnings.warn(message, MyolineWarning, stacklevel=3)
    return streams[name], part
