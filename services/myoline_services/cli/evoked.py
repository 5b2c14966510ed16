"""`myoline evoked`."""

from typing import Annotated

import typer

from myoline_services.cli import analysing as shared
from myoline_services.cli.options import Channels, Fs, Stream, subcommand

app = subcommand()


@app.command()
def evoked(
    file: shared.File,
    out: shared.TableOut = None,
    event: shared.Labels = None,
    at: shared.Times = None,
    start_ms: Annotated[float, typer.Option(help="Where the response window opens, after the artefact.")] = 10.0,
    stop_ms: Annotated[float, typer.Option(help="Where it closes.")] = 100.0,
    baseline_ms: Annotated[float, typer.Option(help="How much to take before the stimulus.")] = 50.0,
    plot: shared.Plot = None,
    clean: Annotated[bool, typer.Option(help="Take out hum, tones and drift; the response is protected.")] = True,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Write peak-to-peak, latency and area for each stimulus and channel.

    In the example, tms.edf is a recording of your own, with an event `stim` at each stimulus.

    Example: myoline evoked tms.edf --event stim --start-ms 15 --stop-ms 60 -o evoked.csv
    """
    from myoline.analysis.evoked import evoked

    shared.check_outputs([file], [out], plot)
    events, recording = shared.events(event, at), shared.opened(file, fs, channels, stream)
    result = evoked(recording, events=events, start_ms=start_ms, stop_ms=stop_ms, baseline_ms=baseline_ms, clean=clean)
    summary = (
        f"{shared.counted(int(result.has_response.sum()), 'response')} in {shared.counted(result.area.size, 'sweep')}"
    )
    shared.deliver(result, summary, out, plot)
