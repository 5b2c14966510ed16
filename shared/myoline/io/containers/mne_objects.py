"""MNE's Raw and Epochs. Each epoch is a trial, and so is each stretch between a Raw's EDGE annotations."""

import warnings
from datetime import timedelta
from typing import Any

import mne
import numpy as np

from myoline.errors import MyolineError, MyolineWarning
from myoline.io.containers.unpacked import Unpacked, check_own_rate
from myoline.io.contents import Column, Table, array_blocks, listed
from myoline.io.exports import EDGE, SKIP
from myoline.io.markers import tidy_events
from myoline.io.recording import Details, Recording
from myoline.io.roles import assign_roles
from myoline.io.selection import emg_columns
from myoline.signals import Signal, as_signal
from myoline.timeline.event import Event
from myoline.timeline.timeline import Timeline

_UNTYPED = ("eeg", "misc", "bio")  # what MNE's readers call a channel that the file does not describe


def unpack_mne(given: Any, fs: Any) -> Unpacked:
    if not isinstance(given, mne.io.BaseRaw | mne.BaseEpochs):
        raise MyolineError(f"Cannot take MNE's {type(given).__name__}. Pass a Raw or Epochs.")
    own_fs, is_raw = float(given.info["sfreq"]), isinstance(given, mne.io.BaseRaw)
    check_own_rate(fs, own_fs, "Raw" if is_raw else "Epochs")
    with mne.use_log_level("error"):
        loaded = given if given.preload else given.copy().load_data()
        if not len(loaded):
            raise MyolineError("The Epochs are empty: every epoch has been dropped. See their drop_log.")
        data = loaded.get_data() if is_raw else np.hstack(loaded.get_data())
    names, types = list(loaded.ch_names), loaded.get_channel_types()
    taken = _emg_channels(names, types, data)
    signal = as_signal(data[taken]).copy()
    timeline, events = _raw_timeline(loaded, data, signal) if is_raw else _epochs_timeline(loaded)
    date = loaded.info["meas_date"]
    recording = Recording(
        signal,
        own_fs,
        [names[i] for i in taken],
        ["V" if loaded.info["chs"][i]["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V else "" for i in taken],
        timeline.gaps(),
        {name: data[i] for i, name in enumerate(names) if i not in taken},
        events=tidy_events(events, own_fs),
        start=date + timedelta(seconds=loaded.first_time) if date and is_raw else None,
        _details=Details(timeline),
    )

    def repack(result: Signal, unit: str | None) -> Any:
        whole, every = data.copy(), np.arange(len(names))  # before 1.13, MNE ignores the picks of Epochs
        whole[taken] = np.where(np.isnan(signal), data[taken], result)  # a skipped stretch stays as MNE had it
        shaped = whole if is_raw else whole.reshape(len(names), len(loaded), -1).swapaxes(0, 1).copy()
        copy = loaded.copy().apply_function(lambda _: shaped, picks=every, channel_wise=False, verbose="error")
        if unit is not None:  # MNE would show per cent as volts
            copy.set_channel_types(dict.fromkeys(recording.channels, "misc"), on_unit_change="ignore", verbose="error")
        return copy

    return Unpacked(recording, repack)


def _emg_channels(names: list[str], types: list[str], data: Signal) -> list[int]:
    if typed := [i for i, kind in enumerate(types) if kind == "emg"]:
        return typed
    cure = "Mark the EMG channels with set_channel_types({name: 'emg'})."
    taken = untyped = [i for i, kind in enumerate(types) if kind in _UNTYPED]
    if untyped:
        table = Table([Column(names[i]) for i in untyped], array_blocks([data[i] for i in untyped]))
        assign_roles([table])
        taken = [untyped[i] for i in emg_columns(table)]
    if not taken:
        raise MyolineError(f"No channel has the type emg, or looks like EMG: {listed(names, 30)}. {cure}")
    chosen = listed([names[i] for i in taken])
    warnings.warn(f"No channel has the type emg, so these are taken: {chosen}. {cure}", MyolineWarning, stacklevel=5)
    return taken


def _raw_timeline(raw: Any, data: Signal, signal: Signal) -> tuple[Timeline, list[Event]]:
    """The clock is that of the annotations. What the acquisition skipped becomes NaN in `signal`."""
    fs, first_s, n_rows = float(raw.info["sfreq"]), float(raw.first_time), data.shape[1]
    marks, edges = [], {0}
    for note in raw.annotations:
        label, onset_s, duration_s = str(note["description"]), float(note["onset"]), float(note["duration"])
        start, stop = (max(round((at - first_s) * fs), 0) for at in (onset_s, onset_s + duration_s))
        if label.upper().startswith(SKIP):
            signal[:, start:stop] = np.nan
        elif label.upper().startswith(EDGE.split()[0]):
            edges |= {start} if start < n_rows else set()
        elif label != "BAD boundary":
            marks.append((label, onset_s, duration_s))
    for row in data[[kind == "stim" for kind in raw.get_channel_types()]]:
        rises = np.flatnonzero((row[1:] != row[:-1]) & (row[1:] > 0)) + 1
        marks += [(f"{row[i]:.10g}", first_s + i / fs, 0.0) for i in rises.tolist()]
    timeline = Timeline.of_stretches(fs, n_rows, [(row, first_s + row / fs, EDGE, True) for row in sorted(edges)])
    return timeline, [Event(*mark, timeline.clock.trial_of(round((mark[1] - first_s) * fs))) for mark in marks]


def _epochs_timeline(epochs: Any) -> tuple[Timeline, list[Event]]:
    length, labels = len(epochs.times), {code: label for label, code in epochs.event_id.items()}
    starts = [(number * length, float(epochs.tmin), "a new epoch", True) for number in range(len(epochs))]
    events = [Event(labels.get(code, str(code)), 0.0, 0.0, i) for i, code in enumerate(epochs.events[:, 2].tolist())]
    return Timeline.of_stretches(float(epochs.info["sfreq"]), length * len(epochs), starts), events
