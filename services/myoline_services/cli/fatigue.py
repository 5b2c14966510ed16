"""`myoline fatigue`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from myoline_services.cli import analysing as shared
from myoline_services.cli.options import Channels, Fs, MethodOptions, Stream, subcommand
from myoline_services.cli.screen import say

app = subcommand()


@app.command()
def fatigue(
    file: shared.File,
    out: shared.TableOut = None,
    slopes: Annotated[Path | None, typer.Option(metavar="CSV", help="Also write the fitted lines.")] = None,
    window_ms: Annotated[float, typer.Option(help="Length of a window.")] = 1000.0,
    step_ms: Annotated[float | None, typer.Option(help="Between the windows' starts. Default: half a window.")] = None,
    span_s: Annotated[str | None, typer.Option(metavar="START:STOP", help="Fit the lines to this span only.")] = None,
    band_hz: Annotated[str | None, typer.Option(metavar="LOW:HIGH", help="Count only these frequencies.")] = None,
    plot: shared.Plot = None,
    clean: shared.Clean = False,
    clean_method: shared.CleanMethod = None,
    option: MethodOptions = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Write median frequency, mean frequency and RMS for each channel and window, and show their slopes.

    Example: myoline fatigue sample.csv --clean -o fatigue.csv --slopes slopes.csv
    """
    from myoline.analysis.fatigue import fatigue

    shared.check_outputs([file], [out, slopes], plot)
    span, band = shared.pair(span_s, "--span-s", "5:65"), shared.pair(band_hz, "--band-hz", "20:450")
    recording = shared.opened(file, fs, channels, stream, shared.cleaning(clean, clean_method, option))
    result = fatigue(recording, window_ms=window_ms, step_ms=step_ms, span_s=span, band_hz=band)
    summary = f"{shared.counted(len(result.time_s), 'window')} of {shared.counted(len(result.channels), 'channel')}"
    shared.deliver(result, summary, out, plot, {slopes: result.slopes()} if slopes else None)
    if len(recording.trials) > 1:
        if not slopes:
            say("Each trial has slopes of its own. Write them with --slopes.", warning=out is None)
        return
    width = max(map(len, result.channels))
    trends = result.mdf_trend.slope[:, 0], result.mnf_trend.slope[:, 0], result.rms_trend.percent_per_s[:, 0]
    for name, mdf, mnf, rms in zip(result.channels, *trends, strict=True):
        lines = "no slopes" if math.isnan(mdf) else f"MDF {mdf:+.3f} Hz/s, MNF {mnf:+.3f} Hz/s, RMS {rms:+.2f} %/s"
        say(f"  {name:<{width}}  {lines}", warning=out is None)
