"""NPZ and MAT: the same variables in both."""

from pathlib import Path
from typing import Any

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import MARKER, Role, listed
from myoline.io.formats.variables import FORMAT_VERSION
from myoline.io.writers.sheet import Sheet

_MAT_BYTES = 2**31  # MATLAB's limit on one variable of a version 5 file


def save(path: Path, sheet: Sheet) -> list[str]:
    others = sheet.others(Role.TEXT)
    is_mat = path.suffix.lower() == ".mat"
    if is_mat and 8 * sheet.timeline.n_rows * max(len(sheet.emg), len(others)) >= _MAT_BYTES:
        raise MyolineError("A MAT file holds at most 2 GB in a variable. Write EDF, CSV or NPZ instead.")
    signal, other = np.empty((len(sheet.emg), sheet.timeline.n_rows)), np.empty((len(others), sheet.timeline.n_rows))
    start = 0
    for block in sheet.blocks:
        stop = start + block.values.shape[1]
        signal[:, start:stop], other[:, start:stop] = block.values[sheet.emg], block.values[others]
        start = stop
    text = object if is_mat else str  # a cell array in MATLAB; in NumPy, objects would need pickle
    variables: dict[str, Any] = {
        "myoline_format": FORMAT_VERSION,
        "signal": signal,
        "fs": float(sheet.timeline.fs),
        "channels": np.array([sheet.columns[i].name for i in sheet.emg], text),
        "units": np.array([sheet.columns[i].unit for i in sheet.emg], text),
        "other": other,
        "other_channels": np.array([sheet.columns[i].name for i in others], text),
    } | _timing(sheet, text)
    with path.open("wb") as file:
        if is_mat:
            from scipy.io import savemat

            savemat(file, variables)
        else:
            np.savez(file, **variables)
    return text_left_out(sheet)


def _timing(sheet: Sheet, text: type) -> dict[str, Any]:
    """Only what the recording has. `time_s` is for users, and `read` takes the two timeline variables."""
    timeline, clock, events = sheet.timeline, sheet.timeline.clock, sheet.events
    variables: dict[str, Any] = {"start": sheet.start.isoformat()} if sheet.start else {}
    if not timeline.is_plain:
        variables["time_s"] = timeline.time_s(range(timeline.n_rows))
        variables["timeline_runs"] = np.array([timeline.run_rows, timeline.run_samples])
        is_trial = np.isin(clock.samples, clock.trial_starts)
        variables["timeline_clock"] = np.array([clock.samples, clock.times_s, clock.steps_s, is_trial])
    if events:
        variables["event_labels"] = np.array([event.label for event in events], text)
        variables["event_onsets_s"] = np.array([event.onset_s for event in events])
        variables["event_durations_s"] = np.array([event.duration_s for event in events])
        variables["event_trials"] = np.array([event.trial for event in events])
    return variables


def text_left_out(sheet: Sheet) -> list[str]:
    names = [column.name for column in sheet.columns if column.role is Role.TEXT and column.why != MARKER]
    return [f"Only CSV keeps columns of text, so the output lacks: {listed(names)}."] if names else []
