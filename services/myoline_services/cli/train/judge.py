"""`myoline train judge`."""

from typing import Annotated

import typer

from myoline.errors import import_extra
from myoline_services.cli.options import Data, ModelOut, Seed, subcommand
from myoline_services.cli.train.saving import save_trained

app = subcommand()


@app.command()
def train_judge(
    data: Data,
    out: ModelOut,
    streams: Annotated[
        int | None, typer.Option("--streams", min=16, max=200_000, help="Of 10 s. Default: the shipped recipe's.")
    ] = None,
    steps: Annotated[int | None, typer.Option("--steps", min=1, help="Default: the shipped recipe's.")] = None,
    seed: Seed = 0,
) -> None:
    """Train the judge on what the methods make of noisy EMG. The same command resumes from MODEL.checkpoint.

    The folder `data` holds the public recordings, which you download yourself (docs/data.md).

    Example: myoline train judge --data data -o my-judge
    """
    import_extra("torch", "train", "Training the judge")
    from myoline.training.judge import trainer

    recipe = trainer.JudgeSettings()
    settings = trainer.JudgeSettings(streams or recipe.streams, steps or recipe.steps, seed=seed)
    save_trained(out, lambda checkpoint: trainer.train_judge(data, settings, checkpoint, print))
