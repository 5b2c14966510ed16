"""EDF+, in flat memory. edfio writes only whole arrays, so the records are laid out here.

The samples wait in a temporary file until each signal's range, and so its scale, is known.
"""

import math
import tempfile
from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from pathlib import Path
from typing import IO

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Role
from myoline.io.edf.annotations import MISSING, PADDING, encode
from myoline.io.edf.header import DIGITAL, general_fields, signal_fields
from myoline.io.edf.records import Records
from myoline.io.survey import finite
from myoline.io.writers.arrays import text_left_out
from myoline.io.writers.sheet import Sheet
from myoline.signals import Signal
from myoline.timeline.gap import runs
from myoline.timeline.regular import Regulariser, by_piece


def save(path: Path, sheet: Sheet) -> list[str]:
    if not sheet.timeline.n_rows:
        raise MyolineError("EDF cannot hold a recording of no samples. Write NPZ or MAT instead.")
    kept = sheet.emg + sheet.others(Role.TEXT, Role.TIME, Role.COUNTER)  # EDF has its own time, and 16 bits spoil those
    records = Records(sheet, len(kept))
    low, high = np.full(len(kept), np.inf), np.full(len(kept), -np.inf)
    whole = np.ones(len(kept), bool)
    # In a folder that may not be written, Windows would try temporary names for hours, so `path` is opened first.
    with path.open("wb") as file, tempfile.TemporaryFile(dir=path.parent) as spool:
        for piece, parts in by_piece(records.pieces, (block.values[kept] for block in sheet.blocks)):
            regulariser = Regulariser(sheet.timeline, piece)
            for values in (samples for part in parts for samples in regulariser.add(finite(part))):
                low, high = np.fmin(low, np.fmin.reduce(values, 1)), np.fmax(high, np.fmax.reduce(values, 1))
                whole &= ~np.any(values % 1 > 0, axis=1)
                spool.write(values.T.tobytes())
        ranges = [_range(*limits) for limits in zip(low, high, whole, strict=True)]
        room = max(len(text) for _, text in _filled(spool, records, len(kept))) // 2 + 1
        signals = signal_fields([sheet.columns[i] for i in kept], len(sheet.emg), ranges, records.grid.size)
        file.write(_header(sheet, records, [*signals, ("EDF Annotations", "", "", *(-32768, 32767) * 2, "", room, "")]))
        bottom, top = np.array(ranges, float).T[:, :, None]
        for values, text in _filled(spool, records, len(kept)):
            scaled = (np.nan_to_num(values) - bottom) / (top - bottom) * 2 * DIGITAL - DIGITAL
            file.write(scaled.round().clip(-DIGITAL, DIGITAL).astype("<i2").tobytes() + text.ljust(2 * room, b"\0"))
    return text_left_out(sheet)


def _filled(spool: IO[bytes], records: Records, n_signals: int) -> Iterator[tuple[Signal, bytes]]:
    """Yield each record's signals x samples, and its annotations."""
    spool.seek(0)
    size, step_s = records.grid.size, records.grid.step_s
    for count, onset_s, text in records:
        values = np.frombuffer(spool.read(8 * n_signals * count)).reshape(-1, n_signals).T
        missing = np.isnan(values)
        spans = [(a, b, f"{MISSING} {i}") for i in np.flatnonzero(missing.any(axis=1)) for a, b in runs(missing[i])]
        spans += [(count, size, PADDING)] * (count < size)
        text += b"".join(encode(onset_s + a * step_s, what, (b - a) * step_s) for a, b, what in spans)
        yield np.pad(values, ((0, 0), (0, size - count))), text


def _range(low: float, high: float, whole: bool) -> tuple[str, str]:
    """Whole numbers that fit 16 bits are stored exactly."""
    if not math.isfinite(low) or (whole and low >= -DIGITAL and high <= DIGITAL):
        return str(-DIGITAL), str(DIGITAL)
    if whole and high - low <= 2 * DIGITAL and abs(low) < 9e6:
        return str(int(low)), str(int(low) + 2 * DIGITAL)
    margin = 0.0 if high > low else abs(low)
    return _eight_characters(low - margin, ROUND_FLOOR), _eight_characters(high + margin, ROUND_CEILING)


def _eight_characters(value: float, rounding: str) -> str:
    """Rounded outward. An exponent is used only where decimals would hold too few digits."""
    for form, digits in [*(("f", n) for n in range(8, 1, -1)), *(("E", n) for n in (3, 2, 1))]:
        text = format(Context(digits, rounding).create_decimal(repr(float(value))).normalize(), form)
        if len(text) <= 8:
            return text
    raise AssertionError("one digit and an exponent always fit")


def _header(sheet: Sheet, records: Records, signals: list[tuple[object, ...]]) -> bytes:
    kind = "EDF+D" if len(records.spans) > 1 else "EDF+C"
    general = [0, *general_fields(sheet.start, *sheet.edf_fields), 256 * (len(signals) + 1), kind, len(records)]
    fields = list(zip((8, 80, 80, 8, 8, 8, 44, 8, 8, 4), [*general, records.grid.duration, len(signals)], strict=True))
    fields += [(width, signal[i]) for i, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)) for signal in signals]
    return "".join(str(value).ljust(width) for width, value in fields).encode("ascii")
