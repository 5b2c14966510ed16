"""`myoline export`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from myoline_services.cli.options import subcommand
from myoline_services.cli.screen import say

app = subcommand()


class Part(StrEnum):
    CLEAN = "clean"
    INPUT = "input"
    TRUTH = "truth"


@app.command()
def export(
    run: Annotated[Path, typer.Argument(help="The folder that `myoline up --out` wrote, or its run.mcap.")],
    out: Annotated[
        Path, typer.Option("--out", "-o", help="A file that ends in .csv, .edf, .npz, .mat, .xlsx, .parquet or .sto.")
    ],
    stream: Annotated[str | None, typer.Option(metavar="NAME", help="Which stream, if the run has several.")] = None,
    part: Annotated[
        Part, typer.Option(help="The denoiser's output, its input, or the signal before noise was added.")
    ] = Part.CLEAN,
) -> None:
    """Write the cleaned signal of a recorded run to a file, as it was recorded: nothing is cleaned again.

    The filter's delay is taken out, so each sample has the time of the input sample that it came from.

    Example: myoline export run -o cleaned.csv
    """
    from myoline.cleaning.sample import is_simulated
    from myoline.io.run.export import export_run

    outline, notes = export_run(run, out, stream, part.value)
    for note in notes:
        say(f"Warning: {note}", warning=True)
    count, fs = len(outline.stream.channels), outline.stream.fs
    units = set(outline.units)
    unit = f", in {outline.units[0]}" if len(units) == 1 and all(units) else ""  # a CSV does not state it
    simulated = outline.stream.simulated or is_simulated(outline.stream.channels)
    what = {
        Part.CLEAN: f"cleaned with method {', '.join(outline.methods) or 'unknown'}",
        Part.INPUT: "as the denoiser received it",
        Part.TRUTH: "before noise was added",
    }
    say(
        f"Wrote {out}: {'simulated ' * simulated}stream {outline.name}, {what[part]}; "
        f"{count} channel{'s' * (count > 1)}, {outline.n_samples / fs:.3f} s at {fs:g} Hz{unit}."
    )
