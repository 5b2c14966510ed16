"""`myoline cycles`."""

from typing import Annotated

import typer

from myoline_services.cli import analysing as shared
from myoline_services.cli.options import Channels, Fs, MethodOptions, Stream, subcommand

app = subcommand()


@app.command()
def cycles(
    file: shared.File,
    out: shared.TableOut = None,
    event: shared.Labels = None,
    at: shared.Times = None,
    until: Annotated[
        str | None, typer.Option(metavar="LABEL", help="What ends a cycle. Default: the next start.")
    ] = None,
    n_points: Annotated[int, typer.Option(help="From 0 to 100 %, both included.")] = 101,
    max_duration_s: Annotated[float | None, typer.Option(help="Leave out longer cycles.")] = None,
    envelope: shared.Envelope = "rms",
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
    """Write the envelope's mean and spread from each event to the next, as 0-100 % of the cycle.

    Example: myoline cycles sample.csv --clean --event heel_strike -o cycles.csv --plot cycles.png
    """
    from myoline.analysis.cycles import cycles

    shared.check_outputs([file], [out, each], plot)
    events = shared.events(event, at)
    recording = shared.opened(file, fs, channels, stream, shared.cleaning(clean, clean_method, option))
    result = cycles(
        recording,
        events=events,
        until=until,
        n_points=n_points,
        max_duration_s=max_duration_s,
        envelope=envelope,
        window_ms=window_ms,
        cutoff_hz=cutoff_hz,
    )
    summary = f"{shared.counted(len(result.events), 'cycle')}, {result.duration_s.mean():.3g} s on average"
    shared.deliver(result, summary, out, plot, {each: result.each()} if each else None)
