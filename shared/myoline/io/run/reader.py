"""The streams of a recorded run: what each holds, and its samples."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

import numpy as np

from myoline.errors import MyolineError, MyolineWarning
from myoline.io.contents import BLOCK_VALUES
from myoline.io.recording import Details, Recording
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
        starts = clock.trial_starts
        goes_on = starts[1:][clock.time_s(starts[1:]) > clock.time_s(starts[1:] - 1)]  # as in each pass of --loop
        reasons = dict.fromkeys(goes_on.tolist(), "the source began anew, and the time goes on")
        return Timeline(self.stream.fs, self.n_samples, clock, starts, starts, reasons)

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


def outlines(path: Path, each: Callable[[Outline, int, Chunk], None] = lambda *_: None) -> dict[str, Outline]:
    """`each` is shown every chunk on the way, with its stream and its first sample."""
    found: dict[str, Outline] = {}
    timelines = Timelines()
    for name, start, chunk in denoised_chunks(path, timelines):
        if name not in found:
            found[name] = Outline(name, chunk.stream, timelines)
        found[name].add(start, chunk)
        each(found[name], start, chunk)
    return found


class _Rows(Tiles):
    """A stream's EMG, a pedal and its references. What was lost or not recorded is NaN, so the parts stay aligned."""

    def __init__(self, stream: Stream, part: str) -> None:
        self._n_channels, self._n_references, self._part = len(stream.channels), stream.n_references, part
        n_rows = self._n_channels + 1 + self._n_references
        super().__init__(n_rows, max(4096, BLOCK_VALUES // n_rows))

    def add(self, start: int, chunk: Chunk) -> None:
        self.put(*part_of(start, chunk, self._part))
        if chunk.truth.pedal:
            self.put(start, unpack(chunk.truth.pedal, 1), self._n_channels)
        if self._n_references:
            self.put(start, unpack(chunk.reference, self._n_references), self._n_channels + 1)

    def unbroken(self, taken: Iterator[tuple[int, Samples]], n_samples: int) -> Iterator[Samples]:
        """The tiles from `take` and empty ones between them, up to `n_samples` even if the run has grown since."""
        waiting = next(taken, None)
        for number, first in enumerate(range(0, n_samples, self.length)):
            if waiting and waiting[0] == number:
                yield waiting[1][:, : n_samples - first]
                waiting = next(taken, None)
            else:
                yield self.empty()[:, : n_samples - first]


def blocks(path: Path, outline: Outline, part: str) -> Iterator[Samples]:
    """A stream from its first sample to its last, in flat memory. The rows are the EMG, a pedal and the references."""
    rows = _Rows(outline.stream, part)

    def taken() -> Iterator[tuple[int, Samples]]:
        for name, start, chunk in denoised_chunks(path):
            if name == outline.name:
                rows.add(start, chunk)
                yield from rows.take(start - outline.delay)
        yield from rows.take()

    return rows.unbroken(taken(), outline.n_samples)


def read_streams(path: Path, part: str = "input") -> dict[str, Recording]:
    """Every stream of a run, whole, in one pass."""
    kept: dict[str, _Rows] = {}

    def keep(outline: Outline, start: int, chunk: Chunk) -> None:
        if outline.name not in kept:
            kept[outline.name] = _Rows(outline.stream, part)
        kept[outline.name].add(start, chunk)

    return {name: _recording(outline, kept[name]) for name, outline in outlines(path, keep).items()}


def _recording(outline: Outline, rows: _Rows) -> Recording:
    stream, timeline = outline.stream, outline.timeline()
    values = np.hstack([np.empty((rows.n_rows, 0)), *rows.unbroken(rows.take(), outline.n_samples)])
    other = {name: values[row] for name, row in outline.others().items()}
    named = values[: len(stream.channels)], stream.fs, list(stream.channels), outline.units
    events = outline.events(timeline.clock)
    return Recording(*named, outline.gaps, other, None, events, outline.start, Details(timeline))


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
