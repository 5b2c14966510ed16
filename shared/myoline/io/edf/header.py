"""The fields of an EDF+ header that say who was recorded, when, and with what."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from urllib.parse import quote

from myoline.io.contents import Column
from myoline.io.edf.annotations import EQUIPMENT

DIGITAL = 32767
_PRINTABLE = "".join(map(chr, range(32, 127))).replace("%", "")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_DATE = r"(X|\d\d-[A-Za-z]{3}-\d{4})"
_UNKNOWN = datetime(1985, 1, 1)
_YEARS = range(1985, 2085)  # that two digits can mean


def read_start(header: bytes) -> datetime | None:
    """None if the header has no date, or the one that stands for an unknown date."""
    text = header[:184].decode("latin-1")
    try:
        day, month, year, *time = (int(text[at : at + 2]) for at in (168, 171, 174, 176, 179, 182))
        stated = re.match(r"Startdate \d\d-[A-Za-z]{3}-(\d{4})", text[88:])
        start = datetime(int(stated[1]) if stated else _YEARS[(year - 85) % 100], month, day, *time)  # type: ignore[arg-type]
    except ValueError:
        return None
    return None if start == _UNKNOWN else start


def general_fields(start: datetime | None, patient: str, recording: str) -> list[str]:
    """The patient, the recording, the date and the time. The free text of plain EDF goes behind the fields of EDF+."""
    patient, recording = ascii_only(patient), ascii_only(recording)
    if not re.match(rf"\S+ [FMX] {_DATE} \S", patient):
        patient = f"X X X X {patient}"
    date = f"{start:%d}-{_MONTHS[start.month - 1]}-{start.year:04}" if start else "X"
    if stated := re.match(rf"Startdate {_DATE}( .*|$)", recording):
        rest = stated[2].split()
        date = "X" if stated[1] == "X" else date  # it was hidden on purpose
        recording = " ".join(["Startdate", date, *rest, *["X"] * (3 - len(rest))])
    else:
        recording = f"Startdate {date} X X {EQUIPMENT if not recording else f'X {recording}'}"
    start = start if start and start.year in _YEARS else _UNKNOWN
    return [patient[:80], recording[:80], f"{start:%d.%m.%y}", f"{start:%H.%M.%S}"]


def signal_fields(
    columns: Sequence[Column], n_emg: int, ranges: Sequence[tuple[str, str]], per_record: int
) -> list[tuple[object, ...]]:
    """A label has 16 ASCII characters, so the whole name goes in the transducer's field, unless the source has one."""
    signals: list[tuple[object, ...]] = []
    labels = {"EDF Annotations"}
    for i, (column, limits) in enumerate(zip(columns, ranges, strict=True)):
        label = ascii_only(column.name)[:16].strip()
        label = f"{label[:10]} #{i + 1}" if label in labels or not label else label
        labels.add(label)
        name, role = quote(column.name, _PRINTABLE), "EMG" if i < n_emg else "Other"
        transducer, prefiltering = (ascii_only(text)[:80] for text in column.edf_fields)
        if transducer and label == column.name:
            reserved = f"{EQUIPMENT} {role}"
        else:
            transducer, reserved = f"{role} {name if len(name) <= 74 else ''}", EQUIPMENT
        unit = ascii_only(column.unit)[:8]
        signals.append((label, transducer, unit, *limits, -DIGITAL, DIGITAL, prefiltering, per_record, reserved))
    return signals


def ascii_only(text: str) -> str:
    return "".join(
        c for c in unicodedata.normalize("NFKD", text.replace("µ", "u").replace("°", "deg")) if " " <= c <= "~"
    ).strip()
