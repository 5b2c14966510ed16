"""A run's streams, each on one unbroken axis of samples."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from myoline.errors import MyolineError
from myoline.io.run.container import RunReader
from myoline.timeline.clock import Clock
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import gap_like
from myoline.wire.validation import chunk_fault, stream_fault

RESTARTED = "the source restarted"
_CLOCK_SLACK_S = 5e-5


@dataclass
class _Axis:
    name: str
    stream: Stream
    shift: int
    stop: int = 0


class Timelines:
    """Gives each chunk a stream name, and an index counted from that stream's first recorded sample.

    The epochs of a live source follow one another under one name. Their outage is not counted, as its length in
    samples is unknown. Another recording under the same id gets a name of its own.
    """

    def __init__(self) -> None:
        self._axes: dict[tuple[str, int], _Axis] = {}
        self._clocks: dict[str, tuple[float, list[tuple[int, float, bool]]]] = {}  # by name: the rate and the knots

    def place(self, chunk: Chunk) -> tuple[str, int, Chunk | None]:
        """For a denoiser chunk: its stream's name, its index, and a gap if something before it was not recorded."""
        stream, gap = chunk.stream, None
        axis = self._axes.get((stream.id, stream.epoch))
        if axis is None:
            axis = self._axes[stream.id, stream.epoch] = self._begin(chunk)
            if axis.stop and chunk.gap_reason != RESTARTED:
                gap = gap_like(chunk, 0, axis.stop, 0, RESTARTED)
        start = chunk.first_sample + axis.shift
        if start > axis.stop:
            gap = gap_like(chunk, 0, axis.stop, start - axis.stop, "the recorder fell behind")
        axis.stop = start + chunk.n_samples
        self._follow_clock(axis.name, start, chunk)
        return axis.name, start, gap

    def clock(self, name: str) -> Clock:
        """Of the stream so far."""
        fs, knots = self._clocks[name]
        samples, times_s, _ = zip(*knots, strict=True)
        return Clock.even(fs, samples, times_s, [sample for sample, _, is_trial in knots if is_trial])

    def _follow_clock(self, name: str, start: int, chunk: Chunk) -> None:
        fs, knots = self._clocks.setdefault(name, (chunk.stream.fs, [(0, 0.0, True)]))
        if chunk.HasField("clock_s") and math.isfinite(chunk.clock_s):
            sample, time_s, is_trial = knots[-1]
            if start == sample:
                knots[-1] = start, chunk.clock_s, is_trial or chunk.new_trial
            elif chunk.new_trial or abs(time_s + (start - sample) / fs - chunk.clock_s) > _CLOCK_SLACK_S:
                knots.append((start, chunk.clock_s, chunk.new_trial))

    def find(self, key: tuple[str, int]) -> tuple[str, int] | None:
        """The name of a stream id and epoch, and what to add to its sample indices."""
        axis = self._axes.get(key)
        return (axis.name, axis.shift) if axis else None

    def _begin(self, chunk: Chunk) -> _Axis:
        stream = chunk.stream
        namesakes = [axis for (name, _), axis in self._axes.items() if name == stream.id]
        if namesakes and stream.live:
            last = namesakes[-1]
            if last.stream.live and (last.stream.fs, last.stream.channels) == (stream.fs, stream.channels):
                return _Axis(last.name, stream, last.stop - chunk.first_sample, last.stop)
        n_names = len({axis.name for axis in namesakes})
        return _Axis(f"{stream.id} ({n_names + 1})" if n_names else stream.id, stream, -chunk.first_sample)


def denoised_chunks(path: Path, timelines: Timelines | None = None) -> Iterator[tuple[str, int, Chunk]]:
    """(stream name, index of its first sample, chunk) for all that the denoiser sent, with a gap for each hole."""
    timelines = timelines or Timelines()
    for _, chunk in RunReader(path).chunks("denoiser"):
        yield from placed(path, timelines, chunk)


def placed(path: Path, timelines: Timelines, chunk: Chunk) -> Iterator[tuple[str, int, Chunk]]:
    """The same for one of those chunks."""
    stream = chunk.stream
    known = timelines.find((stream.id, stream.epoch))
    fault = None if known else stream_fault(stream)
    if fault := fault or chunk_fault(chunk, len(stream.channels), stream.n_references, "cleaned"):
        raise MyolineError(f"{path} holds an invalid chunk: {fault}. Record the run again.")
    name, start, gap = timelines.place(chunk)
    if gap:
        yield name, gap.first_sample, gap
    yield name, start, chunk
