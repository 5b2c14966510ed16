"""`myoline envelope`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from myoline_services.cli.options import Channels, Fs, Stream, names, subcommand
from myoline_services.cli.screen import say

app = subcommand()


@app.command()
def envelope(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    out: Annotated[Path, typer.Option("--out", "-o", help="A .csv, .edf, .npz or .mat file.")],
    method: Annotated[str, typer.Option("--method", help="rms, moving-average, butterworth or ssa.")] = "rms",
    window_ms: Annotated[
        float | None, typer.Option("--window-ms", help="Length of the window; butterworth has none. Default: 150.")
    ] = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Write each channel's amplitude envelope, at the recording's rate. Other numeric columns are kept."""
    from myoline.analysis.recordings import recording_envelope
    from myoline.io.health import ENVELOPE_WARNING
    from myoline.io.reader import read
    from myoline.io.writer import check_target, write

    check_target(out, [file])
    recording = read(file, fs, names(channels), stream)
    warnings.filterwarnings("ignore", ENVELOPE_WARNING)  # `read` has given it, with the channels' names
    smooth = recording_envelope(recording, method, window_ms)
    write(out, replace(recording, signal=smooth))
    say(f"{method} envelope of {len(smooth)} channel{'s' * (len(smooth) > 1)}: {out}")
