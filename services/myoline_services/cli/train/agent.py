"""`myoline train agent`."""

from pathlib import Path
from typing import Annotated

import typer

from myoline.errors import MyolineError, import_extra
from myoline_services.cli.options import Data, ModelOut, Seed, subcommand

app = subcommand()


@app.command()
def train_agent(
    data: Data,
    out: ModelOut,
    reward: Annotated[
        Path | None, typer.Option("--reward", metavar="MODEL", help="Reward model to use in place of the shipped one.")
    ] = None,
    true_reward: Annotated[
        bool, typer.Option("--true-reward", help="Reward by the noise that was added, as for the shipped agent.")
    ] = False,
    episodes: Annotated[int, typer.Option("--episodes", min=1, max=100_000, help="Episodes of 64 steps.")] = 2000,
    seed: Seed = 0,
) -> None:
    """Train the DQN of method supdqn from rewards alone, on the `train` folder of the data.

    The folder `data` holds the public recordings, which you download yourself (docs/data.md).

    Example: myoline train agent --data data -o my-agent
    """
    from myoline.models.artefact import check_destination
    from myoline.models.cache import ModelCache
    from myoline.reward.judge import KIND

    if reward and true_reward:
        raise MyolineError("--reward and --true-reward are two sources of the reward. Pass one of them.")
    check_destination(out)
    cache = ModelCache(pinned=[reward] if reward else [])
    judge = cache.get(KIND)
    if unused := cache.unused_pins():
        raise MyolineError(f"{reward} is a {unused[0]} model. Pass --reward a folder from `myoline train reward`.")
    import_extra("torch", "train", "Training the agent")
    from myoline.training.supdqn import trainer as agent

    artefact = agent.train_agent(data / "train", None if true_reward else judge, episodes, seed)
    artefact.save(out)
    print(f"Right action on held-out people: {artefact.card.scores['right_action']:.1%}")
    print(f"Wrote {out}")
