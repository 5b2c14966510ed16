"""`myoline features`."""

from typing import Annotated

import typer

from myoline_services.cli import analysing as shared
from myoline_services.cli.options import Channels, Fs, MethodOptions, Stream, names, subcommand
from myoline_services.cli.screen import say

app = subcommand()


@app.command()
def features(
    file: shared.File,
    out: shared.TableOut = None,
    window_ms: Annotated[float, typer.Option("--window-ms", help="Length of a window.")] = 200.0,
    step_ms: Annotated[float, typer.Option("--step-ms", help="From one window's start to the next.")] = 50.0,
    threshold: Annotated[
        float | None,
        typer.Option(help="For ZC, SSC, MYOP and WA, in the file's units. Default: a tenth of each channel's RMS."),
    ] = None,
    wanted: Annotated[
        str | None,
        typer.Option(
            "--names", metavar="A,B", help="These features, in place of the 17. There are also MDF, MNF, IEMG."
        ),
    ] = None,
    plot: shared.Plot = None,
    clean: shared.Clean = False,
    clean_method: shared.CleanMethod = None,
    option: MethodOptions = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Write EMG features to a CSV, with a row for each window and channel.

    Example: myoline features sample.csv --clean --window-ms 250 --names RMS,MDF -o features.csv
    """
    import numpy as np

    from myoline.analysis.features import feature_names, features
    from myoline.analysis.result import csv_lines
    from myoline.atomic import atomic_path
    from myoline.io.events_file import check_events_place, write_events_beside
    from myoline.io.recording import details_of

    shared.check_outputs([file], [out], plot)
    chosen = feature_names(names(wanted))
    recording = shared.opened(file, fs, channels, stream, shared.cleaning(clean, clean_method, option))
    result = features(recording, window_ms=window_ms, step_ms=step_ms, threshold=threshold, names=chosen)
    for name, row in zip(recording.channels, recording.signal, strict=True):
        present = row[np.isfinite(row)]
        if len(present) and abs(present.mean()) > present.std() and set(chosen) - {"MDF", "MNF"}:
            say(f"Warning: {name} is mostly DC offset, and so are its features. Pass --clean.", True)
    table = result.table()
    if wanted is None:
        table.pop("trial", None)  # the first release's columns
    if out:
        check_events_place(out, bool(recording.events))
    shared.draw(result, plot)
    if out is None:
        shared.write_table(table, None)
        return
    with atomic_path(out) as draft, draft.open("w", encoding="utf-8", newline="") as text:
        text.writelines(csv_lines(table))
        write_events_beside(out, recording.events, details_of(recording).timeline)
    say(f"{len(result.start_s)} windows of {shared.counted(len(recording.channels), 'channel')}: {out}")
