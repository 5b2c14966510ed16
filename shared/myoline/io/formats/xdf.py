"""XDF, which LabRecorder writes from Lab Streaming Layer streams."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import BufferingHandler
from pathlib import Path
from typing import Any

import pyxdf

from myoline.io.contents import Column, Contents, Role, Table, array_blocks
from myoline.io.vocabulary import NEVER_EMG, kind_named, words


def load(path: Path) -> Contents:
    with _logged_errors() as errors:
        streams, _ = pyxdf.load_xdf(str(path), dejitter_timestamps=False)  # dejittering would hide the gaps
    contents = Contents("XDF", [])
    for stream in streams:
        info = stream["info"]
        name, kind = _text(info, "name"), _text(info, "type")
        if _text(info, "channel_format") == "string" or not len(stream["time_stamps"]):
            contents.skipped.append(f"stream {name}")
            continue
        rows = stream["time_series"].T
        described = _child(_child(info, "desc"), "channels").get("channel", [])
        columns = [_column(entry or {}, kind) for entry in (described + [{}] * len(rows))[: len(rows)]]
        table = Table(
            [*columns, Column("timestamp", "s", Role.TIME)],
            array_blocks([*rows, stream["time_stamps"]]),
            float(_text(info, "nominal_srate") or 0),
            name,
        )
        if kind and "emg" not in " ".join(column.hint + column.name for column in columns).lower():
            table.notes.append(f"Stream {name!r} is typed {kind}, not EMG.")
        if errors:
            table.notes.append("Part of the file is damaged and was skipped.")
        contents.tables.append(table)
    return contents


def _column(entry: dict[str, Any], stream_kind: str) -> Column:
    kind = _text(entry, "type") or stream_kind
    column = Column(_text(entry, "label"), _text(entry, "unit"), hint=kind)
    if kind_named(words(kind), NEVER_EMG) or kind.lower() in ("mocap", "gaze", "audio", "force"):
        column.rule_out(f"typed {kind}")
    return column


def _child(node: dict[str, Any], name: str) -> Any:
    """pyxdf turns each XML element into a list."""
    return (node.get(name) or [None])[0] or {}


def _text(node: dict[str, Any], name: str) -> str:
    return str(_child(node, name) or "")


@contextmanager
def _logged_errors() -> Iterator[list[logging.LogRecord]]:
    """pyxdf logs the damage that it reads past, with a traceback, and raises nothing."""
    logger, handler = logging.getLogger("pyxdf"), BufferingHandler(capacity=1 << 30)
    handler.setLevel(logging.ERROR)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
