"""`myoline epochs`."""

from typing import Annotated

import typer

from myoline_services.cli import analysing as shared
from myoline_services.cli.options import Channels, Fs, MethodOptions, Stream, subcommand

app = subcommand()


@app.command()
def epochs(
    file: shared.File,
    out: shared.TableOut = None,
    event: shared.Labels = None,
    at: shared.Times = None,
    start_s: Annotated[float, typer.Option(help="Where an epoch starts, from its event.")] = -0.2,
    stop_s: Annotated[float, typer.Option(help="Where it ends.")] = 0.8,
    envelope: shared.Envelope = "none",
    window_ms: shared.WindowMs = None,
    cutoff_hz: shared.CutoffHz = None,
    each: shared.Each = None,
    plot: shared.Plot = None,
    clean: shared.Clean = False,
    clean_method: shared.CleanMethod = None,
    option: MethodOptions = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Write the mean and the spread around events. For voluntary EMG, add --envelope rms.

    Example: myoline epochs sample.csv --clean --event heel_strike --envelope rms -o epochs.csv
    """
    from myoline.analysis.epochs import epochs

    shared.check_outputs([file], [out, each], plot)
    events = shared.events(event, at)
    recording = shared.opened(file, fs, channels, stream, shared.cleaning(clean, clean_method, option))
    result = epochs(
        recording,
        events=events,
        start_s=start_s,
        stop_s=stop_s,
        envelope=envelope,
        window_ms=window_ms,
        cutoff_hz=cutoff_hz,
    )
    summary = f"{shared.counted(len(result.events), 'epoch')} of {shared.counted(len(result.channels), 'channel')}"
    shared.deliver(result, summary, out, plot, {each: result.each()} if each else None)
