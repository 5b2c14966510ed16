"""What `myoline info` says of a file."""

from dataclasses import asdict
from typing import Any

from myoline.io.contents import Role
from myoline.io.selection import emg_columns
from myoline.io.survey import Survey


def summarise(found: Survey) -> dict[str, Any]:
    """Plain values, ready for JSON. The keys are public."""
    selection, fs = found.selection, found.rate.fs
    chosen, taken = selection.table, set(selection.taken)
    left: list[dict[str, str | None]] = []
    for table in selection.contents.tables:
        for i, column in enumerate(table.columns):
            if table is chosen and i in taken:
                continue
            is_emg = column.role in (Role.EMG, Role.UNKNOWN)
            why = ("not asked for" if table is chosen else "in another stream") if is_emg else column.why
            left.append({"name": column.name, "stream": table.name, "reason": why or column.role.value})
    left += [{"name": name, "stream": None, "reason": "not a sampled signal"} for name in selection.contents.skipped]
    return {
        "file": str(selection.path),
        "format": selection.contents.format,
        "stream": chosen.name,
        "fs": fs,
        "fs_source": found.rate.source if fs else None,
        "n_samples": found.n_samples,
        "duration_s": found.timeline.n_samples / fs if fs else None,
        "start": found.start.isoformat() if found.start else None,
        "first_s": float(found.timeline.clock.times_s[0]) if fs else None,
        "trials": [[trial.start, trial.stop] for trial in found.timeline.trials],
        "events": [asdict(event) for event in found.events] if fs else [],
        "channels": selection.channels,
        "units": [chosen.columns[i].unit for i in selection.taken],
        "faults": found.faults,
        "left": left,
        "streams": [
            {"name": table.name, "emg_channels": [table.columns[i].name for i in emg_columns(table)]}
            for table in selection.contents.tables
        ],
        "gaps": [asdict(gap) for gap in found.gaps],
        "warnings": found.notes,
    }
