"""EDF+, in flat memory. edfio writes only whole arrays, so the records are laid out here.

The samples wait in a temporary file until each signal's range, and so its scale, is known.
"""

import math
import tempfile
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from typing import IO
from urllib.parse import quote

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Column, Role
from myoline.io.formats.edf import EQUIPMENT, MISSING, PADDING
from myoline.io.gaps import runs
from myoline.io.survey import finite
from myoline.io.writers.arrays import text_left_out
from myoline.io.writers.sheet import Sheet
from myoline.signals import Signal

_DIGITAL = 32767
_RECORD_VALUES = 1 << 20
_PRINTABLE = "".join(map(chr, range(32, 127))).replace("%", "")


@dataclass(frozen=True)
class _Grid:
    """How the samples fall into records."""

    size: int
    duration: str

    def seconds(self, sample: int) -> str:
        return f"{sample / self.size * float(self.duration):.8f}".rstrip("0").removesuffix(".")


def save(path: Path, sheet: Sheet) -> list[str]:
    if not sheet.n_samples:
        raise MyolineError("EDF cannot hold a recording of no samples. Write NPZ or MAT instead.")
    kept = sheet.emg + sheet.others(Role.TEXT, Role.TIME, Role.COUNTER)  # EDF has its own time, and 16 bits spoil those
    grid = _grid(sheet.fs, sheet.n_samples, len(kept))
    low, high = np.full(len(kept), np.inf), np.full(len(kept), -np.inf)
    whole = np.ones(len(kept), bool)
    with tempfile.TemporaryFile(dir=path.parent) as spool, path.open("wb") as file:
        for block in sheet.blocks:
            values = finite(block.values[kept])
            low = np.fmin(low, np.fmin.reduce(values, 1, initial=np.inf))
            high = np.fmax(high, np.fmax.reduce(values, 1, initial=-np.inf))
            whole &= ~np.any(values % 1 > 0, axis=1)
            spool.write(values.T.tobytes())
        ranges = [_range(*limits) for limits in zip(low, high, whole, strict=True)]
        room = max(len(text) for _, text in _records(spool, grid, len(kept))) // 2 + 1
        columns = [sheet.columns[i] for i in kept]
        file.write(_header(columns, len(sheet.emg), ranges, grid, -(-sheet.n_samples // grid.size), room))
        bottom, top = np.array(ranges, float).T[:, :, None]
        for values, text in _records(spool, grid, len(kept)):
            scaled = (np.nan_to_num(values) - bottom) / (top - bottom) * 2 * _DIGITAL - _DIGITAL
            file.write(scaled.round().clip(-_DIGITAL, _DIGITAL).astype("<i2").tobytes() + text.ljust(2 * room, b"\0"))
    return text_left_out(sheet)


def _grid(fs: float, n_samples: int, n_signals: int) -> _Grid:
    """A record's duration has eight characters. Find one that gives the rate, and needs no padding if that can be."""

    def cost(grid: _Grid) -> tuple[float, bool, float]:
        error = abs(float(grid.duration) * fs / grid.size - 1)
        fits = n_samples % grid.size == 0 and (grid.size >= fs / 100 or n_samples <= 100_000)
        return max(error, 1e-9), not fits, abs(grid.size - fs)

    most = max(1, min(math.ceil(2 * fs), _RECORD_VALUES // n_signals))
    grids = (_Grid(size, f"{size / fs:.7f}"[:8].rstrip("0").removesuffix(".")) for size in range(1, most + 1))
    return min(grids, key=cost)


def _records(spool: IO[bytes], grid: _Grid, n_signals: int) -> Iterator[tuple[Signal, bytes]]:
    """Yield each record's signals x samples, and its annotations."""
    spool.seek(0)
    start = 0
    while data := spool.read(8 * n_signals * grid.size):
        values = np.frombuffer(data).reshape(-1, n_signals).T
        missing = np.isnan(values)
        spans = [(a, b, f"{MISSING} {i}") for i in np.flatnonzero(missing.any(axis=1)) for a, b in runs(missing[i])]
        if lacking := grid.size - values.shape[1]:
            spans.append((values.shape[1], grid.size, PADDING))
            values = np.pad(values, ((0, 0), (0, lacking)))
        text = f"+{grid.seconds(start)}\x14\x14\0" + "".join(
            f"+{grid.seconds(start + first)}\x15{grid.seconds(stop - first)}\x14{what}\x14\0"
            for first, stop, what in spans
        )
        yield values, text.encode()
        start += grid.size


def _range(low: float, high: float, whole: bool) -> tuple[str, str]:
    """Whole numbers that fit 16 bits are stored exactly."""
    if not math.isfinite(low) or (whole and low >= -_DIGITAL and high <= _DIGITAL):
        return str(-_DIGITAL), str(_DIGITAL)
    if whole and high - low <= 2 * _DIGITAL and abs(low) < 9e6:
        return str(int(low)), str(int(low) + 2 * _DIGITAL)
    margin = 0.0 if high > low else abs(low)
    return _eight_characters(low - margin, ROUND_FLOOR), _eight_characters(high + margin, ROUND_CEILING)


def _eight_characters(value: float, rounding: str) -> str:
    """Rounded outward. An exponent is used only where decimals would hold too few digits."""
    for form, digits in [*(("f", n) for n in range(8, 1, -1)), *(("E", n) for n in (3, 2, 1))]:
        text = format(Context(digits, rounding).create_decimal(repr(float(value))).normalize(), form)
        if len(text) <= 8:
            return text
    raise AssertionError("one digit and an exponent always fit")


def _header(
    columns: Sequence[Column], n_emg: int, ranges: Sequence[tuple[str, str]], grid: _Grid, n_records: int, room: int
) -> bytes:
    count = len(columns) + 1
    general = [
        (8, 0),
        (80, "X X X X"),
        (80, f"Startdate X X X {EQUIPMENT}"),
        (8, "01.01.85"),
        (8, "00.00.00"),
        (8, 256 * (count + 1)),
        (44, "EDF+C"),
        (8, n_records),
        (8, grid.duration),
        (4, count),
    ]
    signals: list[tuple[object, ...]] = []
    labels = {"EDF Annotations"}
    for i, (column, limits) in enumerate(zip(columns, ranges, strict=True)):
        # A label has 16 ASCII characters, so the whole name goes in the transducer's field.
        label = _ascii(column.name)[:16].strip()
        label = f"{label[:10]} #{i + 1}" if label in labels or not label else label
        labels.add(label)
        name = quote(column.name, _PRINTABLE)
        kind = f"{'EMG' if i < n_emg else 'Other'} {name if len(name) <= 74 else ''}"
        signals.append((label, kind, _ascii(column.unit)[:8], *limits, -_DIGITAL, _DIGITAL, "", grid.size, ""))
    signals.append(("EDF Annotations", "", "", -32768, 32767, -32768, 32767, "", room, ""))
    widths = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
    fields = general + [(width, signal[i]) for i, width in enumerate(widths) for signal in signals]
    return "".join(str(value).ljust(width) for width, value in fields).encode("ascii")


def _ascii(text: str) -> str:
    return "".join(
        c for c in unicodedata.normalize("NFKD", text.replace("µ", "u").replace("°", "deg")) if " " <= c <= "~"
    )
