"""`myoline features`."""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myoline.atomic import atomic_path
from myoline.errors import MyolineError
from myoline_services.cli.options import Channels, Fs, Stream, names, subcommand
from myoline_services.cli.screen import say

if TYPE_CHECKING:
    from myoline.io.recording import Recording
    from myoline.signals import Signal

app = subcommand()


@app.command()
def features(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    out: Annotated[Path | None, typer.Option("--out", "-o", help="CSV to write; standard output without it.")] = None,
    window_ms: Annotated[float, typer.Option("--window-ms", help="Length of a window.")] = 200.0,
    step_ms: Annotated[float, typer.Option("--step-ms", help="From one window's start to the next.")] = 50.0,
    threshold: Annotated[
        float | None,
        typer.Option(help="For ZC, SSC, MYOP and WA, in the file's units. Default: a tenth of each channel's RMS."),
    ] = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Write the 17 EMG features to a CSV, with a row for each window and channel."""
    import numpy as np

    from myoline.analysis.recordings import recording_features
    from myoline.io.events_file import check_events_place, write_events_beside
    from myoline.io.health import ENVELOPE_WARNING
    from myoline.io.reader import read
    from myoline.io.recording import details_of
    from myoline.io.writer import check_not_input

    if out:
        check_not_input(out, [file])
        if out.suffix.lower() != ".csv":
            raise MyolineError(f"Cannot write {out.name}: features go to a CSV. End its name with .csv.")
    recording = read(file, fs, names(channels), stream)
    warnings.filterwarnings("ignore", ENVELOPE_WARNING)  # `read` has given it, with the channels' names
    times_s, table = recording_features(recording, window_ms, step_ms, threshold)
    for name, row in zip(recording.channels, recording.signal, strict=True):
        present = row[np.isfinite(row)]
        if len(present) and abs(present.mean()) > present.std():
            say(f"Warning: {name} is mostly DC offset, and so are its features. Run `myoline clean` first.", True)

    lines = _lines(recording, table, times_s)
    if out is None:
        sys.stdout.writelines(lines)
        return
    check_events_place(out, bool(recording.events))
    with atomic_path(out) as draft, draft.open("w", encoding="utf-8", newline="") as text:
        text.writelines(lines)
        write_events_beside(out, recording.events, details_of(recording).timeline)
    n_channels, n_windows = table["MAV"].shape
    say(f"{n_windows} windows of {n_channels} channel{'s' * (n_channels > 1)}: {out}")


def _lines(recording: "Recording", table: "dict[str, Signal]", times_s: "Signal") -> Iterator[str]:
    import numpy as np

    from myoline.io.writers.csv import as_text

    yield f"start_s,end_s,channel,{','.join(table)}\n"
    labels, numbers = [as_text(name) for name in recording.channels], ",%.9g" * len(table)
    for (start_s, end_s), rows in zip(times_s.T.tolist(), np.transpose(list(table.values())), strict=True):
        span = f"{start_s:.6f},{end_s:.6f}"
        for label, row in zip(labels, rows.tolist(), strict=True):
            cells = (numbers % tuple(row)).replace("nan", "").replace("-inf", "")
            yield f"{span},{label}{cells}\n"
