"""A recording in a file, as a source."""

from bisect import bisect_left
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from myoline.brake.pedal import pressed
from myoline.io.reader import read
from myoline.io.recording import Recording, details_of, measured
from myoline.io.selection import full_name
from myoline.methods.spans import parse_protection
from myoline.signals import Signal
from myoline.timeline.gap import runs
from myoline.timeline.regular import regular
from myoline.timeline.timeline import Piece, Timeline
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import BRIDGED_GAP_S, pack
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.settings import Settings

_LONGEST_GAP_S = 3600.0  # a run is read back with its gaps filled, so a longer one is played as a new trial


def open_file(path: Path, settings: Settings) -> Source:
    recording = read(path, fs=settings.fs, channels=settings.channels or None, stream=settings.stream)
    timeline = details_of(recording).timeline
    parse_protection(settings.protect).check_labels([event.label for event in recording.events], path.name)
    columns = dict(zip(recording.channels, recording.signal, strict=True)) | recording.other
    pedal = settings.pedal and full_name(settings.pedal, list(columns), path.name)
    references = [full_name(name, list(columns), path.name) for name in settings.reference]
    rows = [row for row, name in enumerate(recording.channels) if settings.channels or name not in (pedal, *references)]
    with np.errstate(over="ignore"):
        table = np.vstack([measured(recording)[rows], *(columns[name] for name in references)], dtype=np.float32)
    table = np.vstack([table, pressed(columns[pedal], recording.fs)]) if pedal else table
    limit = round(settings.duration * recording.fs) if settings.duration else timeline.n_samples
    player = _Player(recording, table, len(rows), len(references), chunk_length(settings, recording.fs), limit)
    stream = Stream(
        id=path.stem,
        fs=recording.fs,
        channels=[recording.channels[row] for row in rows],
        units=[recording.units[row] for row in rows],
        n_references=len(references),
        total_samples=player.total,
        rms=[_rms(channel[:limit]) for channel in table[: len(rows)]],
        start=recording.start.isoformat() if recording.start else "",
    )
    return Source(stream, player.play)


class _Player:
    """`table` has a column for each row of the recording: the channels, then the references, then any pedal."""

    def __init__(
        self, recording: Recording, table: Signal, n_channels: int, n_references: int, length: int, limit: int
    ) -> None:
        self._timeline: Timeline = details_of(recording).timeline
        self._table, self._length = table, length
        self._parts = (
            slice(n_channels),
            slice(n_channels, n_channels + n_references),
            slice(n_channels + n_references, None),
        )
        self._events = sorted(
            ((self._timeline.sample_of(event), event) for event in recording.events), key=lambda pair: pair[0]
        )
        self._onsets = [at for at, _ in self._events]
        self._pieces = self._timeline.pieces(BRIDGED_GAP_S)
        between = [b.samples.start - a.samples.stop for a, b in zip(self._pieces, self._pieces[1:], strict=False)]
        self._played_gaps = [0, *(n if n <= _LONGEST_GAP_S * recording.fs else 0 for n in between)]
        self._length_played = sum(self._played_gaps) + sum(len(piece.samples) for piece in self._pieces)
        self.total = min(limit, self._length_played)

    def play(self, first_seq: int) -> Iterator[tuple[int, Chunk]]:
        position = n_events = 0
        is_timed = (
            not self._timeline.clock.counts_samples(self._timeline.fs) or self._length_played < self._timeline.n_samples
        )
        for seq, (sample, count, content) in enumerate(self._spans()):
            if position >= self.total:
                return
            count = min(count, self.total - position)
            is_last = position + count == self._length_played
            due = len(self._events) if is_last else bisect_left(self._onsets, sample + count)
            if seq >= first_seq:
                chunk = self._chunk(count, content)
                chunk.first_sample = position
                if is_timed or chunk.new_trial:
                    chunk.clock_s = self._timeline.clock.time_of(sample)
                for at, event in self._events[n_events:due]:
                    chunk.events.add(label=event.label, offset=at - sample, duration_s=event.duration_s)
                yield seq, chunk
            position, n_events = position + count, max(due, n_events)

    def _spans(self) -> Iterator[tuple[int, int, Signal | str]]:
        """Each chunk's first sample on the timeline, its length, and its columns of the table or why it has none."""
        for number, (piece, gap) in enumerate(zip(self._pieces, self._played_gaps, strict=True)):
            if number:
                yield piece.samples.start - gap, gap, self._reason(piece.samples.start)
            yield from self._within(piece)

    def _within(self, piece: Piece) -> Iterator[tuple[int, int, Signal | str]]:
        """A loss shorter than a chunk travels as NaN."""
        first, samples = piece.samples.start, regular(self._timeline, piece, self._table)
        lacking = np.ones(len(piece.samples), bool)
        lacking[self._timeline.samples_of(piece.rows) - first] = False
        begin, gaps = 0, [gap for gap in runs(lacking) if gap[1] - gap[0] >= self._length]
        for end, resume in [*gaps, (len(lacking), len(lacking))]:
            for start in range(begin, end, self._length):
                yield first + start, min(self._length, end - start), samples[:, start : start + self._length]
            if resume > end:
                yield first + end, resume - end, self._reason(first + resume)
            begin = resume

    def _reason(self, sample_after: int) -> str:
        return self._timeline.reason_before(self._timeline.row_at(sample_after))

    def _chunk(self, count: int, content: Signal | str) -> Chunk:
        if isinstance(content, str):
            return Chunk(kind=Chunk.GAP, n_samples=count, gap_reason=content, new_trial=not count)
        if len(content) == self._parts[0].stop:  # no reference and no pedal
            return Chunk(n_samples=count, samples=pack(content[:, :count]))
        samples, reference, pedal = (pack(content[part, :count]) for part in self._parts)
        chunk = Chunk(n_samples=count, samples=samples, reference=reference)
        if pedal:
            chunk.truth.pedal = pedal
        return chunk


def _rms(channel: Signal) -> float:
    finite = channel[np.isfinite(channel)]
    return float(finite.std(dtype=np.float64)) if len(finite) else 0.0
