"""`myoline sample`."""

from pathlib import Path
from typing import Annotated

import typer

from myoline.errors import MyolineError
from myoline_services.cli.options import Seed, subcommand
from myoline_services.cli.screen import say

app = subcommand()


@app.command()
def sample(
    out: Annotated[
        Path | None,
        typer.Option("--out", "-o", help="The CSV or folder to write. Default: sample.csv, study or drives."),
    ] = None,
    study: Annotated[
        bool, typer.Option("--study", help="Write a folder with three walks and a maximum contraction.")
    ] = False,
    drives: Annotated[
        bool, typer.Option("--drives", help="Write a folder with four drives, each with the brake pedal.")
    ] = False,
    seed: Seed = 0,
) -> None:
    """Write a noisy simulated recording, to try Myoline on.

    By default it is 20 s of three muscles during walking, with mains hum, motion artefact, a heartbeat and an event at
    each heel strike. The file's first line, its channels' names and every report on it say that it is simulated. A
    file with other contents is never overwritten.

    Example: myoline sample
    """
    from myoline.cleaning import sample as samples

    if study and drives:
        raise MyolineError("--study and --drives each write a folder of their own. Ask for one at a time.")
    out = out or Path("study" if study else "drives" if drives else "sample.csv")
    is_csv = out.suffix.lower() == ".csv"
    if study or drives:
        if is_csv:
            raise MyolineError(f"These are several files, so -o is a folder. Name one such as {out.stem}.")
        files = {out / name: one for name, one in (samples.study if study else samples.drives)(seed).items()}
    elif is_csv:
        files = {out: samples.walk(seed)}
    else:
        raise MyolineError(f"The sample is a CSV. End the name {out} with .csv.")
    samples.write_samples(files, seed)
    for path, one in files.items():
        say(f"{path}: {one.what}, {len(one.channels)} channels, {one.muscle.shape[1] / samples.FS:g} s")
    say("This is simulated EMG with added noise. It does not come from a person.")
