"""`myoline train offline`."""

from dataclasses import replace
from typing import Annotated

import typer

from myoline.errors import import_extra
from myoline_services.cli.options import Data, ModelOut, Seed, subcommand
from myoline_services.cli.train.saving import save_trained

app = subcommand()


@app.command()
def train_offline(
    data: Data,
    out: ModelOut,
    steps: Annotated[int | None, typer.Option("--steps", min=1, help="Default: the shipped recipe's.")] = None,
    seed: Seed = 0,
) -> None:
    """Train the network of method offline from scratch. The same command resumes from MODEL.checkpoint.

    The folder `data` holds the public recordings, which you download yourself (docs/data.md).

    Example: myoline train offline --data data -o my-offline
    """
    import_extra("torch", "train", "Training the network")
    from myoline.training.offline import trainer

    schedule = replace(trainer.RECIPE, steps=steps or trainer.RECIPE.steps, seed=seed)
    save_trained(out, lambda checkpoint: trainer.train_offline(data, schedule, checkpoint))
