"""`myoline train reward`."""

from typing import Annotated

import typer

from myoline.errors import import_extra
from myoline_services.cli.options import Data, ModelOut, Seed, subcommand

app = subcommand()


@app.command()
def train_reward(
    data: Data,
    out: ModelOut,
    episodes: Annotated[
        int, typer.Option("--episodes", min=2, max=1000, help="Noisy episodes of 32 s to learn from.")
    ] = 192,
    seed: Seed = 0,
) -> None:
    """Train the classifiers that reward the agent of method supdqn, on the `train` folder of the data.

    The folder `data` holds the public recordings, which you download yourself (docs/data.md).

    Example: myoline train reward --data data -o my-reward
    """
    from myoline.models.artefact import check_destination
    from myoline.training.reward import trainer as reward

    import_extra("lime", "train", "Training the reward classifiers")
    check_destination(out)
    artefact = reward.train_reward(data / "train", episodes, seed)
    artefact.save(out)
    for name, accuracy in artefact.card.scores.items():
        print(f"{name.replace('_', ' ')} on held-out people: {accuracy:.1%}")
    print(f"Wrote {out}")
