"""NPZ and MAT: the same variables in both."""

from pathlib import Path
from typing import Any

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Role, listed
from myoline.io.formats.variables import FORMAT_VERSION
from myoline.io.writers.sheet import Sheet

_MAT_BYTES = 2**31  # MATLAB's limit on one variable of a version 5 file


def save(path: Path, sheet: Sheet) -> list[str]:
    others = sheet.others(Role.TEXT)
    is_mat = path.suffix.lower() == ".mat"
    if is_mat and 8 * sheet.n_samples * max(len(sheet.emg), len(others)) >= _MAT_BYTES:
        raise MyolineError("A MAT file holds at most 2 GB in a variable. Write EDF, CSV or NPZ instead.")
    signal, other = np.empty((len(sheet.emg), sheet.n_samples)), np.empty((len(others), sheet.n_samples))
    start = 0
    for block in sheet.blocks:
        stop = start + block.values.shape[1]
        signal[:, start:stop], other[:, start:stop] = block.values[sheet.emg], block.values[others]
        start = stop
    text = object if is_mat else str  # a cell array in MATLAB; in NumPy, objects would need pickle
    variables: dict[str, Any] = {
        "myoline_format": FORMAT_VERSION,
        "signal": signal,
        "fs": float(sheet.fs),
        "channels": np.array([sheet.columns[i].name for i in sheet.emg], text),
        "units": np.array([sheet.columns[i].unit for i in sheet.emg], text),
        "other": other,
        "other_channels": np.array([sheet.columns[i].name for i in others], text),
    }
    with path.open("wb") as file:
        if is_mat:
            from scipy.io import savemat

            savemat(file, variables)
        else:
            np.savez(file, **variables)
    return text_left_out(sheet)


def text_left_out(sheet: Sheet) -> list[str]:
    names = [column.name for column in sheet.columns if column.role is Role.TEXT]
    return [f"Only CSV keeps columns of text, so the output lacks: {listed(names)}."] if names else []
