"""The analog channels of a C3D motion capture."""

from pathlib import Path

import c3d
import numpy as np

from myoline.io.contents import Column, Contents, Table, array_blocks
from myoline.io.roles import is_numbered, names_a_muscle
from myoline.timeline.event import Event
from myoline.timeline.timeline import Timeline


def load(path: Path) -> Contents:
    with path.open("rb") as file:
        reader = c3d.Reader(file)
        count = int(reader.analog_used)
        if not count:
            return Contents("C3D", [], ["marker trajectories"])
        frames = [analog for _, _, analog in reader.read_frames(copy=False)]
    labels, units, descriptions = (
        _texts(reader, f"ANALOG:{name}", count) for name in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    columns = [Column(label, unit, hint=hint) for label, unit, hint in zip(labels, units, descriptions, strict=True)]
    for index in _force_plate_channels(reader):
        if 0 <= index < count:
            columns[index].rule_out("force plate")
    if any(map(names_a_muscle, columns)):  # then `Channel_08` is a spare input of the converter
        for column in columns:
            if is_numbered(column) and not names_a_muscle(column) and "emg" not in column.hint.lower():
                column.rule_out("unnamed input")
    table = Table(columns, array_blocks(np.hstack(frames)), float(reader.analog_rate), events=_events(reader))
    if table.fs:
        first_s = max(int(reader.first_frame) - 1, 0) / float(reader.point_rate)  # frames count from 1
        table.timeline = Timeline.plain(table.fs, sum(frame.shape[1] for frame in frames), first_s)
    if len(frames) < reader.frame_count:
        table.notes.append(f"It is cut short: {len(frames)} of its {reader.frame_count} frames are there.")
    return Contents("C3D", [table])


def _events(reader: c3d.Reader) -> list[Event]:
    """From the EVENT group, whose times are minutes and seconds, or else from the header, as older files have them."""
    times, used = reader.get("EVENT:TIMES"), reader.get("EVENT:USED")
    if times is None or times.bytes_per_element != 4 or not times.total_bytes:
        return [Event(str(label), _seconds(time)) for time, label in reader.header.events]
    pairs = np.reshape(times.float_array, (-1, 2))[: used.int16_value if used and used.bytes_per_element == 2 else None]
    contexts, labels = (_texts(reader, f"EVENT:{name}", len(pairs)) for name in ("CONTEXTS", "LABELS"))
    return [
        Event(f"{context} {label}", 60 * float(minutes) + _seconds(seconds))
        for context, label, (minutes, seconds) in zip(contexts, labels, pairs, strict=True)
    ]


def _seconds(stored: float) -> float:
    """3.59, and not the 3.5899999 that is nearest to it in 32 bits."""
    return float(str(np.float32(stored)))


def _texts(reader: c3d.Reader, name: str, count: int) -> list[str]:
    """A parameter holds 255 strings at most; `LABELS2` and so on hold the rest."""
    texts: list[str] = []
    for suffix in ("", *range(2, count // 255 + 2)):
        if (parameter := reader.get(f"{name}{suffix}")) is not None and parameter.total_bytes:
            texts += [str(text).strip() for text in np.ravel(parameter.string_array)]
    return (texts + [""] * count)[:count]


def _force_plate_channels(reader: c3d.Reader) -> list[int]:
    used, channels = reader.get("FORCE_PLATFORM:USED"), reader.get("FORCE_PLATFORM:CHANNEL")
    if used is None or channels is None or channels.bytes_per_element != 2 or not channels.total_bytes:
        return []
    plates = np.atleast_2d(channels.int16_array)[: used.int16_value]
    return [int(number) - 1 for number in plates.ravel()]
