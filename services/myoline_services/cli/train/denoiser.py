"""`myoline train denoiser`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from myoline.errors import import_extra
from myoline_services.cli.options import Channels, Fs, ModelOut, Seed, Stream, names, subcommand
from myoline_services.cli.train.saving import save_trained

app = subcommand()


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Give `--rest` every file that follows it. The second would otherwise be learned as signal to keep."""
        spelled: list[str] = []
        for word in args:
            follows = spelled[-2:-1] == ["--rest"] or (spelled and spelled[-1].startswith("--rest="))
            spelled += ["--rest", word] if follows and not word.startswith("-") else [word]
        return super().parse_args(ctx, spelled)


@app.command(cls=_Command)
def train_denoiser(
    out: ModelOut,
    files: Annotated[
        list[Path] | None, typer.Argument(metavar="[FILE]...", help="Your own clean recordings, to fine-tune on.")
    ] = None,
    rest: Annotated[
        list[Path] | None,
        typer.Option("--rest", metavar="FILE...", help="Recordings of resting muscle, whose noise is to be learned."),
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option("--data", envvar="MYOLINE_DATA", help="Folder of public recordings; optional to fine-tune."),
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
    """Train the denoiser's network from scratch, or fine-tune it on FILEs and --rest.

    Progress is saved in MODEL.checkpoint, and the same command resumes from there.

    The folder `data` holds the public recordings, which you download yourself (docs/data.md).

    Example: myoline train denoiser --data data -o my-denoiser
    """
    import_extra("torch", "train", "Training the denoiser")
    from myoline.io.reader import read
    from myoline.methods.auto.network import KIND
    from myoline.models.artefact import Artefact, check_destination
    from myoline.models.cache import SHIPPED
    from myoline.training.denoiser.trainer import FINE_TUNING, FROM_SCRATCH, LEARNING_NOISE, own_traces, train_denoiser

    check_destination(out)
    own, rests = (
        [trace for path in paths or [] for trace in own_traces(read(path, fs, names(channels), stream), path.name)]
        for paths in (files, rest)
    )
    base = Artefact.load(start or SHIPPED / KIND) if own or rests or start else None
    schedule = LEARNING_NOISE if rests else FINE_TUNING if base else FROM_SCRATCH
    schedule = replace(schedule, steps=steps or schedule.steps, seed=seed)
    save_trained(out, lambda checkpoint: train_denoiser(data, own, base, schedule, checkpoint, rests))
