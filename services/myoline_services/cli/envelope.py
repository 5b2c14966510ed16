"""`myoline envelope`."""

from pathlib import Path
from typing import Annotated

import typer

from myoline_services.cli import analysing as shared
from myoline_services.cli.options import Channels, Fs, MethodOptions, Stream, subcommand
from myoline_services.cli.screen import say

app = subcommand()


@app.command()
def envelope(
    file: shared.File,
    out: Annotated[Path, typer.Option("--out", "-o", help="A .csv, .edf, .npz or .mat file.")],
    method: Annotated[str, typer.Option("--method", help="rms, moving-average, butterworth or ssa.")] = "rms",
    window_ms: shared.WindowMs = None,
    cutoff_hz: shared.CutoffHz = None,
    order: Annotated[int | None, typer.Option(help="Of that low-pass, which runs both ways. Default: 2.")] = None,
    clean: shared.Clean = False,
    clean_method: shared.CleanMethod = None,
    option: MethodOptions = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Write each channel's amplitude envelope, at the recording's rate. Other numeric columns are kept.

    Example: myoline envelope sample.csv --clean --window-ms 100 -o envelope.csv
    """
    from myoline.analysis.envelopes import envelope
    from myoline.io.writer import check_target, write

    check_target(out, [file])
    recording = shared.opened(file, fs, channels, stream, shared.cleaning(clean, clean_method, option))
    write(out, envelope(recording, method=method, window_ms=window_ms, cutoff_hz=cutoff_hz, order=order))
    say(f"{method} envelope of {shared.counted(len(recording.channels), 'channel')}: {out}")
