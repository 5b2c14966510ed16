"""`myoline train denoiser`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from myoline.errors import import_extra
from myoline_services.cli.options import Channels, Fs, ModelOut, Seed, Stream, names, subcommand

app = subcommand()


@app.command()
def train_denoiser(
    out: ModelOut,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Your own clean recordings, to fine-tune on.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option("--data", envvar="MYOLINE_DATA", help="Folder of public recordings; optional with FILEs."),
    ] = None,
    start: Annotated[
        Path | None, typer.Option("--from", metavar="MODEL", help="Fine-tune this model, not the shipped one.")
    ] = None,
    steps: Annotated[
        int | None, typer.Option("--steps", min=1, help="Default: the shipped recipe's, or 600 to fine-tune.")
    ] = None,
    seed: Seed = 0,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Train the denoiser's network from scratch as it was shipped, or fine-tune it on FILEs.

    Progress is saved in MODEL.checkpoint, and the same command resumes from there.
    """
    import_extra("torch", "train", "Training the denoiser")
    from myoline.filters.network import KIND
    from myoline.io.reader import read
    from myoline.models.artefact import Artefact, check_destination
    from myoline.models.shelf import SHIPPED
    from myoline.training.denoiser.recipe import FINE_TUNING, FROM_SCRATCH, own_traces, train_denoiser

    check_destination(out)
    own = [trace for path in files or [] for trace in own_traces(read(path, fs, names(channels), stream), path.name)]
    base = Artefact.load(start or SHIPPED / KIND) if own or start else None
    recipe = FINE_TUNING if base else FROM_SCRATCH
    checkpoint = Path(f"{out.resolve()}.checkpoint")
    artefact = train_denoiser(data, own, base, replace(recipe, steps=steps or recipe.steps, seed=seed), checkpoint)
    artefact.save(out)
    checkpoint.unlink(missing_ok=True)
    for name, score in artefact.card.scores.items():
        print(f"{name}: {score:g}")
    print(f"Wrote {out}")
