"""How a timeline falls into the records of an EDF+ file, and what each record's annotations say of time."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from myoline.io.edf.annotations import CLOCK, PAUSED, TRIAL, encode
from myoline.io.writers.sheet import Sheet
from myoline.timeline.timeline import FILLED_GAP_S, Piece

_RECORD_VALUES = 1 << 20


@dataclass(frozen=True)
class RecordGrid:
    """A record's length, in samples and as the header's eight characters."""

    size: int
    duration: str

    @property
    def step_s(self) -> float:
        return float(self.duration) / self.size


class Records:
    """Trials lie end to end. A pause starts a new record, and makes the file EDF+D, which few programs open."""

    def __init__(self, sheet: Sheet, n_signals: int) -> None:
        timeline = self._timeline = sheet.timeline
        self.pieces = timeline.pieces(0.0 if PAUSED in timeline.reasons.values() else FILLED_GAP_S)
        self.spans = _unbroken(self.pieces)
        self.grid = _grid(timeline.fs, [len(span) for span in self.spans], n_signals)
        self._first_s = sheet.start.microsecond / 1e6 if sheet.start else 0.0
        self._starts = np.array([span.start for span in self.spans])
        counts = [-(-len(span) // self.grid.size) for span in self.spans]
        self._first_records = np.cumsum([0, *counts])
        self._onsets_s = self._span_onsets(counts)
        self._notes: dict[int, bytes] = defaultdict(bytes)
        for sample, label, duration_s in self._marks(sheet):
            span = max(int(np.searchsorted(self._starts, sample + 1e-6, side="right")) - 1, 0)
            record = min(max(round(sample) - self.spans[span].start, 0) // self.grid.size, counts[span] - 1)
            onset_s = self._onsets_s[span] + (sample - self.spans[span].start) * self.grid.step_s
            self._notes[int(self._first_records[span]) + record] += encode(onset_s, label, duration_s)

    def __len__(self) -> int:
        return int(self._first_records[-1])

    def __iter__(self) -> Iterator[tuple[int, float, bytes]]:
        """Each record's count of samples, its onset, and its annotations apart from those of missing samples."""
        for span, span_s, first in zip(self.spans, self._onsets_s, self._first_records.tolist(), strict=False):
            for record, start in enumerate(range(0, len(span), self.grid.size), first):
                onset_s = span_s + start * self.grid.step_s
                yield min(self.grid.size, len(span) - start), onset_s, encode(onset_s) + self._notes.get(record, b"")

    def _span_onsets(self, counts: list[int]) -> list[float]:
        """A pause keeps its length, unless the padding of the record before it needs the room."""
        clock, onsets_s = self._timeline.clock, [self._first_s]
        for before, span, count in zip(self.spans, self.spans[1:], counts, strict=False):
            paused_s = float(np.diff(clock.time_s([before.stop - 1, span.start]))[0])
            apart_s = (len(before) - 1) * self.grid.step_s + paused_s
            onsets_s.append(onsets_s[-1] + max(apart_s, count * float(self.grid.duration)))
        return onsets_s

    def _marks(self, sheet: Sheet) -> Iterator[tuple[float, str, float]]:
        """The events, and the source's clock at each trial and pause where the file's own would not give it."""
        clock, shift_s = self._timeline.clock, 0.0
        for sample in np.union1d(clock.trial_starts, self._starts).tolist():
            span = int(np.searchsorted(self._starts, sample, side="right")) - 1
            onset_s = self._onsets_s[span] + (sample - self.spans[span].start) * self.grid.step_s
            time_s, is_trial = float(clock.time_s(sample)), sample > 0 and sample in clock.trial_starts
            if is_trial:
                yield sample, TRIAL, 0.0
            if is_trial or abs(time_s - onset_s - shift_s) > 1e-6:
                shift_s = time_s - onset_s
                yield sample, f"{CLOCK} {round(time_s, 8)}", 0.0
        for event in sheet.events:
            yield self._timeline.sample_of(event), event.label, event.duration_s


def _unbroken(pieces: list[Piece]) -> list[range]:
    spans = [pieces[0].samples]
    for piece in pieces[1:]:
        if piece.samples.start == spans[-1].stop:
            spans[-1] = range(spans[-1].start, piece.samples.stop)
        else:
            spans.append(piece.samples)
    return spans


def _grid(fs: float, lengths: list[int], n_signals: int) -> RecordGrid:
    """A record's duration has eight characters. Find one that gives the rate, and needs no padding if that can be."""
    common, total = math.gcd(*lengths), sum(lengths)

    def cost(grid: RecordGrid) -> tuple[float, bool, float]:
        error = abs(grid.step_s * fs - 1)
        fits = common % grid.size == 0 and (grid.size >= fs / 100 or total <= 100_000)
        return max(error, 1e-9), not fits, abs(grid.size - fs)

    most = max(1, min(math.ceil(2 * fs), _RECORD_VALUES // n_signals))
    grids = (RecordGrid(size, f"{size / fs:.7f}"[:8].rstrip("0").removesuffix(".")) for size in range(1, most + 1))
    return min(grids, key=cost)
