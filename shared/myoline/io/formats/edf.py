"""EDF, EDF+ and BDF. edfio is handed the header with a few records at a time, so memory stays flat."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import edfio
import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import BLOCK_VALUES, Block, Column, Contents, Role, Table, group_by_rate
from myoline.io.edf.annotations import EQUIPMENT, Annotations, missing_spans
from myoline.io.edf.header import read_start
from myoline.io.formats.table import parsing
from myoline.signals import Signal


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self.header = file.read(256)
            try:
                count, self.stated_records = int(self.header[252:256]), int(self.header[236:244])
                self.header += file.read(256 * max(count, 0))
                whole = int(self.header[184:192]) == len(self.header) == 256 * (count + 1)
                self.duration = float(self.header[244:252])
                sizes = [int(self.header[256 + 216 * count + 8 * i :][:8]) for i in range(count)]
            except ValueError:
                whole = False
        if not whole or min(sizes, default=0) <= 0:
            raise MyolineError(
                f"The header of {path.name} is malformed: its numbers are not where EDF puts them. "
                "Export it again, or mend it with a header editor such as EDFbrowser's."
            )
        self.is_bdf = self.header[0] == 255
        self.patient, self.recording = (self.header[at : at + 80].decode("latin-1").strip() for at in (8, 88))
        self.reserved = [self.header[256 + 224 * count + 32 * i :][:32].decode("latin-1").split() for i in range(count)]
        self.is_ours = EQUIPMENT in (*self.recording.split()[-1:], *self.reserved[0])
        ends = [0, *accumulate(size * (3 if self.is_bdf else 2) for size in sizes)]
        labels = [self.header[256 + 16 * i :][:16].strip() for i in range(count)]
        self.notes = [slice(*ends[i : i + 2]) for i, label in enumerate(labels) if label[1:] == b"DF Annotations"]
        self.record_bytes = ends[-1]
        self.records = (path.stat().st_size - len(self.header)) // self.record_bytes
        self.piece_records = max(1, 2 * BLOCK_VALUES // self.record_bytes)

    def signals(self, records: bytes) -> Any:
        count = f"{len(records) // self.record_bytes:<8}".encode()
        read = edfio.read_bdf if self.is_bdf else partial(edfio.read_edf, lazy_load_data=False)
        return read(self.header[:236] + count + self.header[244:] + records, header_encoding="latin-1").signals

    def pieces(self, n_records: int) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for start in range(0, self.records, n_records):
                yield file.read(min(n_records, self.records - start) * self.record_bytes)

    def texts(self, piece: bytes) -> Iterator[bytes]:
        """The annotations of each record."""
        for start in range(0, len(piece), self.record_bytes):
            yield b"\0".join(piece[start + part.start : start + part.stop].rstrip(b"\0") for part in self.notes)

    def annotations(self) -> Annotations:
        texts = (text for piece in self.pieces(self.piece_records) for text in self.texts(piece)) if self.notes else ()
        return Annotations.of(texts, self.duration, self.header[192:197].endswith(b"+D"), self.is_ours)

    def blocks(self, indices: list[int], fs: float) -> Iterator[Block]:
        for piece in self.pieces(self.piece_records):
            with parsing(self.path):
                signals = self.signals(piece)
                values = np.array([signals[i].data for i in indices])
            yield Block(self._restored(values, piece, fs) if self.is_ours else values)

    def _restored(self, values: Signal, piece: bytes, fs: float) -> Signal:
        """Undo the padding, and the zeros that stand for missing samples."""
        kept, per_record = np.ones(values.shape[1], bool), round(fs * self.duration)
        for record, text in enumerate(self.texts(piece)):
            for signal, start, stop in missing_spans(text, fs):
                span = slice(record * per_record + start, record * per_record + stop)
                if signal is None:
                    kept[span] = False
                elif signal < len(values):
                    values[signal, span] = np.nan
        return values if kept.all() else values[:, kept]


def load(path: Path) -> Contents:
    file = _File(path)
    if file.records < 1:
        raise MyolineError(f"{path.name} has a header but no whole record of samples. Export or copy it again.")
    signals = file.signals(next(file.pieces(1)))
    tables, noted, start = [], file.annotations(), read_start(file.header)
    for fs, indices in group_by_rate(signal.sampling_frequency for signal in signals).items():
        columns = [_column(signals[i], file.reserved[i] if file.is_ours else None) for i in indices]
        table = Table(columns, partial(file.blocks, indices, fs or 0), fs, events=noted.events_on_clock())
        table.start = start and start + noted.clock_zero()
        if table.fs:
            table.timeline = noted.timeline(table.fs, round(table.fs * file.duration), file.records)
        if file.stated_records > file.records:
            table.notes.append(f"It is cut short: {file.records} of its {file.stated_records} records are there.")
        if any(len(set(signals[i].physical_range)) == 1 or len(set(signals[i].digital_range)) == 1 for i in indices):
            table.notes.append("A signal's range is empty in the header, so its values are raw counts.")
        tables.append(table)
    return Contents("BDF" if file.is_bdf else "EDF", tables, edf_fields=(file.patient, file.recording))


def _column(signal: Any, reserved: list[str] | None) -> Column:
    """`reserved` is that field's words in a file of ours, and None in any other."""
    column = Column(signal.label, signal.physical_dimension, edf_fields=(signal.transducer_type, signal.prefiltering))
    if reserved is None:
        column.hint = signal.transducer_type
        return column
    kind = reserved[1] if len(reserved) > 1 else None
    if kind is None:
        kind, _, name = signal.transducer_type.partition(" ")
        column.name, column.edf_fields = unquote(name) or signal.label, ("", signal.prefiltering)
    column.role = Role.EMG if kind == "EMG" else Role.OTHER
    return column
