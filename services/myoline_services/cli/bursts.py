"""`myoline bursts`."""

from typing import Annotated

import typer

from myoline_services.cli import analysing as shared
from myoline_services.cli.options import Channels, Fs, MethodOptions, Stream, subcommand

app = subcommand()


@app.command()
def bursts(
    file: shared.File,
    out: shared.TableOut = None,
    method: Annotated[
        str, typer.Option(help="auto needs no setting. For a protocol: threshold or teager-kaiser.")
    ] = "auto",
    threshold: Annotated[
        float | None, typer.Option(help="A level, in the file's units (squared for teager-kaiser).")
    ] = None,
    threshold_sd: Annotated[
        float | None, typer.Option(help="Or standard deviations above rest. Default: 3; 8 for teager-kaiser.")
    ] = None,
    baseline_s: Annotated[
        str | None, typer.Option(metavar="START:STOP", help="That rest. Default: all that auto calls rest.")
    ] = None,
    window_ms: Annotated[float | None, typer.Option(help="The smoothing before a threshold. Default: 25.")] = None,
    min_duration_ms: Annotated[
        float | None, typer.Option(help="Drop shorter bursts. Default: 50 for a protocol.")
    ] = None,
    min_pause_ms: Annotated[
        float | None, typer.Option(help="Join across shorter pauses. Default: 50 for a protocol.")
    ] = None,
    plot: shared.Plot = None,
    clean: shared.Clean = False,
    clean_method: shared.CleanMethod = None,
    option: MethodOptions = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Find when each muscle is active, and write a row for each burst: onset, offset, peak and area.

    Example: myoline bursts sample.csv --clean-method offline -o bursts.csv
    """
    from myoline.analysis.bursts import bursts, drop_residue

    shared.check_outputs([file], [out], plot)
    baseline = shared.pair(baseline_s, "--baseline-s", "0:0.5")
    how = shared.cleaning(clean, clean_method, option)
    recording = shared.opened(file, fs, channels, stream)
    found = bursts(
        shared.cleaned(recording, how),
        method=method,
        threshold=threshold,
        threshold_sd=threshold_sd,
        baseline_s=baseline,
        window_ms=window_ms,
        min_duration_ms=min_duration_ms,
        min_pause_ms=min_pause_ms,
    )
    if how[0] and method == "auto" and (threshold, threshold_sd, baseline, window_ms) == (None,) * 4:
        drop_residue(found, recording)
    shared.deliver(
        found, f"{shared.counted(len(found), 'burst')} in {shared.counted(len(found.channels), 'channel')}", out, plot
    )
