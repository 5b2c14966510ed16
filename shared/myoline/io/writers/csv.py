"""CSV: UTF-8, commas, decimal points and one row of names, so that any program reads it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import orjson

from myoline.io.by_rows import RowLayout
from myoline.io.contents import Block, unique_names
from myoline.io.quoting import NEEDS_QUOTES, as_text, unguarded
from myoline.io.writers.shaped import row_layout_of, values_of
from myoline.io.writers.sheet import Sheet
from myoline.signals import Signal

_EMG_DIGITS = 9  # all that float32, in which cleaning works, can hold
_POWERS = 10.0 ** np.arange(23)  # those that are exact in float64


def save(path: Path, sheet: Sheet) -> list[str]:
    if layout := row_layout_of(sheet):
        with path.open("w", encoding="utf-8", newline="") as file:
            file.writelines(",".join(cells) + "\n" for cells in _by_rows(sheet, layout))
        return []
    names = [column.name for column in sheet.columns]
    clock = [] if sheet.has_clock else unique_names([*names, "time_s"])[-1:]
    emg, timeline = set(sheet.emg), sheet.timeline
    as_time = ("%.9f" if timeline.fs % 1 or 1e6 % timeline.fs else "%.6f").__mod__
    groups = [(is_emg, list(group)) for is_emg, group in groupby(range(len(names)), emg.__contains__)]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(map(_as_name, clock + names)) + "\n")
        done = 0
        for block in sheet.blocks:
            if not (count := block.values.shape[1]):
                continue
            parts: list[Iterable[str]] = [
                map(as_time, timeline.time_s(range(done, done + count)).tolist()) for _ in clock
            ]
            for is_emg, group in groups:
                parts += [_emg_rows(block.values[group].T)] if is_emg else [_cells(block, i) for i in group]
            file.write("\n".join(map(",".join, zip(*parts, strict=True))) + "\n")
            done += count
    return []


def _emg_rows(rows: Signal) -> list[str]:
    """Each row's values, joined by commas. orjson writes numbers several times as fast as Python does."""
    rows = np.ascontiguousarray(rows, np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        decimals = np.nan_to_num(_EMG_DIGITS - 1 - np.floor(np.log10(np.abs(rows))), copy=False, posinf=0)
    if not rows.size or decimals.min() < 0 or decimals.max() >= len(_POWERS):
        return [",".join(f"{value:.{_EMG_DIGITS}g}" for value in row) for row in rows.tolist()]
    scale = _POWERS[decimals.astype(np.intp)]
    text = orjson.dumps(np.rint(rows * scale) / scale, option=orjson.OPT_SERIALIZE_NUMPY).decode()[2:-1]
    if np.any(rows == np.rint(rows)):
        text = text.replace(".0,", ",").replace(".0]", "]")
    return (text.replace("null", "nan") if np.isnan(rows).any() else text)[:-1].split("],[")


def _by_rows(sheet: Sheet, layout: RowLayout) -> Iterator[list[str]]:
    """One trial or one channel a row, as the input had them."""
    emg = [sheet.columns[i].name for i in sheet.emg]
    if layout.as_trials:
        values = values_of(sheet, emg)[0]
        rows = [(values[trial], True) for trial in sheet.timeline.trials]
    else:
        names = [column.name for column in layout.columns]
        rows = list(zip(values_of(sheet, names), (name in emg for name in names), strict=True))
    if layout.header:
        yield [_as_name(name) for name in layout.header]
    for number, (row, is_emg) in enumerate(rows):
        cells = _emg_rows(row[:, None]) if is_emg else _numbers(row.tolist())
        cells += [""] * (max(layout.lengths) - len(cells))
        for place, labels in sorted(layout.labels.items()):
            cells.insert(place, _as_name(labels[number]))
        yield cells


def _as_name(name: str) -> str:
    """A reader takes one mark off, so a name that begins with the mark itself gets a second."""
    return as_text(f"'{name}" if unguarded(name) != name else name)


def _cells(block: Block, index: int) -> Sequence[str]:
    if block.cells is None:
        return _numbers(block.values[index].tolist())
    cells = block.cells(index)
    if np.isfinite(block.values[index]).all() and not NEEDS_QUOTES.search("".join(cells)):
        return cells
    safe = {cell: as_text(cell) for cell in set(cells)}
    return [safe[cell] for cell in cells]


def _numbers(values: Iterable[float]) -> list[str]:
    return ["" if math.isnan(value) else repr(value).removesuffix(".0") for value in values]
