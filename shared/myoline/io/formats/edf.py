"""EDF, EDF+ and BDF. edfio is handed the header with a few records at a time, so memory stays flat."""

import re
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
from myoline.io.formats.table import parsing
from myoline.timeline.gap import Gap

# How `writers/edf.py` keeps what EDF has no field for.
EQUIPMENT = "Myoline-1"
"""The last word of the recording field. The number is the version of these conventions."""
PADDING = "BAD_ACQ_SKIP"
"""Annotates the end of the last record, as MNE does."""
MISSING = "BAD_missing"
"""Followed by a signal's index, annotates samples that have no value."""

_ONSET = re.compile(rb"[+-]\d+(\.\d*)?")
_SPAN = re.compile(rf"\+([\d.]+)\x15([\d.]+)\x14({PADDING}|{MISSING} (\d+))\x14".encode())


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
        self.is_ours = self.header[88:168].split()[-1:] == [EQUIPMENT.encode()]
        ends = [0, *accumulate(size * (3 if self.is_bdf else 2) for size in sizes)]
        labels = [self.header[256 + 16 * i :][:16].strip() for i in range(count)]
        self.annotations = next(
            (slice(*ends[i : i + 2]) for i, label in enumerate(labels) if label[1:] == b"DF Annotations"), None
        )
        self.record_bytes = ends[-1]
        self.records = (path.stat().st_size - len(self.header)) // self.record_bytes

    def signals(self, records: bytes) -> Any:
        count = f"{len(records) // self.record_bytes:<8}".encode()
        read = edfio.read_bdf if self.is_bdf else partial(edfio.read_edf, lazy_load_data=False)
        return read(self.header[:236] + count + self.header[244:] + records, header_encoding="latin-1").signals

    def pieces(self, n_records: int) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(len(self.header))
            for start in range(0, self.records, n_records):
                yield file.read(min(n_records, self.records - start) * self.record_bytes)

    def blocks(self, indices: list[int], fs: float) -> Iterator[Block]:
        per_record, row, expected = round(fs * self.duration), 0, None
        for piece in self.pieces(max(1, 2 * BLOCK_VALUES // self.record_bytes)):
            with parsing(self.path):
                signals = self.signals(piece)
                block = Block(np.array([signals[i].data for i in indices]))
            for start in range(0, len(piece), self.record_bytes):
                if self.annotations is None:
                    break
                text = piece[start : start + self.record_bytes][self.annotations]
                at = start // self.record_bytes * per_record
                if onset := _ONSET.match(text):
                    lost = 0 if expected is None else round((float(onset[0]) - expected) * fs)
                    if lost > 0 and self.header[192:197].endswith(b"+D"):
                        block.gaps.append(Gap(row + at, lost, "the recording was paused"))
                    expected = float(onset[0]) + self.duration
                if self.is_ours:
                    _restore(block, text, row, fs)
            row += block.values.shape[1]
            yield block


def load(path: Path) -> Contents:
    file = _File(path)
    if file.records < 1:
        raise MyolineError(f"{path.name} has a header but no whole record of samples. Export or copy it again.")
    signals = file.signals(next(file.pieces(1)))
    tables = []
    for fs, indices in group_by_rate(signal.sampling_frequency for signal in signals).items():
        table = Table([_column(signals[i], file.is_ours) for i in indices], partial(file.blocks, indices, fs or 0), fs)
        if file.stated_records > file.records:
            table.notes.append(f"It is cut short: {file.records} of its {file.stated_records} records are there.")
        if any(len(set(signals[i].physical_range)) == 1 or len(set(signals[i].digital_range)) == 1 for i in indices):
            table.notes.append("A signal's range is empty in the header, so its values are raw counts.")
        tables.append(table)
    return Contents("BDF" if file.is_bdf else "EDF", tables)


def _column(signal: Any, is_ours: bool) -> Column:
    if not is_ours:
        return Column(signal.label, signal.physical_dimension, hint=signal.transducer_type)
    kind, _, name = signal.transducer_type.partition(" ")
    return Column(unquote(name) or signal.label, signal.physical_dimension, Role.EMG if kind == "EMG" else Role.OTHER)


def _restore(block: Block, annotations: bytes, first_row: int, fs: float) -> None:
    """Undo the padding, and the zeros that stand for missing samples."""
    for onset, duration, _, signal in _SPAN.findall(annotations):
        start = round(float(onset) * fs) - first_row
        if not signal:
            block.values = block.values[:, :start]
        elif int(signal) < len(block.values):
            block.values[int(signal), start : start + round(float(duration) * fs)] = np.nan
