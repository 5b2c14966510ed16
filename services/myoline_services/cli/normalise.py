"""`myoline normalise`."""

from pathlib import Path
from typing import Annotated

import typer

from myoline.errors import MyolineError
from myoline_services.cli import analysing as shared
from myoline_services.cli.options import Channels, Fs, MethodOptions, Stream, subcommand
from myoline_services.cli.screen import say

app = subcommand()


@app.command()
def normalise(
    file: shared.File,
    out: Annotated[Path, typer.Option("--out", "-o", help="A .csv, .edf, .npz or .mat file.")],
    mvc: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A maximum contraction, matched by channel name. Repeatable."),
    ] = None,
    to: Annotated[str | None, typer.Option(help="Without --mvc: each trial's own peak (the default) or mean.")] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="CSV", help="Also write each channel's 100 %, peak and mean.")
    ] = None,
    envelope: Annotated[str, typer.Option(help="rms, moving-average, butterworth or ssa.")] = "rms",
    window_ms: shared.WindowMs = None,
    cutoff_hz: shared.CutoffHz = None,
    hold_ms: Annotated[float | None, typer.Option(help="Take the maximum as the highest mean over this long.")] = None,
    plot: shared.Plot = None,
    clean: shared.Clean = False,
    clean_method: shared.CleanMethod = None,
    option: MethodOptions = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Write each channel's envelope in per cent of a maximum contraction, or of its own peak or mean.

    Example: myoline normalise study/walks/fast.csv --mvc study/mvc.csv --clean-method offline -o percent.csv
    """
    from myoline.analysis.inputs import AMPLITUDE, prepared
    from myoline.analysis.normalising import OWN, normalised
    from myoline.io.writer import check_target, write

    if to is not None and (mvc or to not in OWN):
        raise MyolineError("Pass either --to peak, --to mean, or --mvc with the file of a maximum contraction.")
    inputs, how = [file, *(mvc or ())], shared.cleaning(clean, clean_method, option)
    check_target(out, inputs)
    shared.check_outputs(inputs, [table], plot, out)
    given = prepared(shared.opened(file, fs, channels, stream, how), None, False, AMPLITUDE)
    maxima = [shared.opened(path, fs, None, stream) for path in mvc or ()]
    result = normalised(given, maxima or to or "peak", envelope, window_ms, cutoff_hz, hold_ms, how[0] or False, how[1])
    shared.draw(result, plot)
    write(out, result.recording)
    if table:
        result.to_csv(table)
    say(f"{shared.counted(len(result.channels), 'channel')} in {result.recording.units[0]}: {out}")
    width = max(map(len, result.channels))
    for name, levels, unit, source in zip(result.channels, result.levels, result.units, result.sources, strict=True):
        if mvc:
            say(f"  {name:<{width}}  100 % is {levels[0]:.4g} {unit}".rstrip() + f", from {source}")
