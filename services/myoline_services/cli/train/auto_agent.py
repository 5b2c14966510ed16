"""`myoline train auto-agent`."""

from pathlib import Path
from typing import Annotated

import typer

from myoline.errors import MyolineError, import_extra
from myoline_services.cli.options import Data, ModelOut, Seed, subcommand

app = subcommand()


@app.command()
def train_auto_agent(
    data: Data,
    out: ModelOut,
    model: Annotated[
        Path | None, typer.Option("--model", help="The denoiser that it will steer, if not the shipped one.")
    ] = None,
    episodes: Annotated[
        int, typer.Option("--episodes", min=1, max=50_000, help="Episodes of 8 s to learn from.")
    ] = 3200,
    seed: Seed = 0,
) -> None:
    """Train the agent of method auto, on the `train` folder of the data.

    The folder `data` holds the public recordings, which you download yourself (docs/data.md).

    Example: myoline train auto-agent --data data -o my-auto-agent
    """
    import_extra("torch", "train", "Training the agent")
    from myoline.methods.auto.network import KIND
    from myoline.models.artefact import check_destination
    from myoline.models.cache import ModelCache
    from myoline.training.auto_agent.trainer import train_agent

    check_destination(out)
    models = ModelCache(pinned=[model] if model else [])
    if model and KIND not in models.pinned:
        raise MyolineError(f"{model} is not a {KIND} model. Pass a folder that `myoline train denoiser` wrote.")
    artefact = train_agent(data, models, episodes, seed)
    artefact.save(out)
    for name, score in artefact.card.scores.items():
        print(f"{name}: {score:g}")
    print(f"Wrote {out}")
