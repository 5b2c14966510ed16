"""`myoline train ftlrnn`."""

from typing import Annotated, Literal

import typer

from myoline.errors import MyolineError, import_extra
from myoline_services.cli.options import Data, ModelOut, Seed, subcommand

app = subcommand()


@app.command()
def train_ftlrnn(
    data: Data,
    out: ModelOut,
    kind: Annotated[Literal["ftlrnn", "mlp", "rbf"], typer.Option("--kind", help="The method to train.")] = "ftlrnn",
    memory: Annotated[
        Literal["tap-delay", "gamma", "laguerre"] | None,
        typer.Option("--memory", help="The memory of ftlrnn.", show_default="laguerre"),
    ] = None,
    updates: Annotated[int, typer.Option("--updates", min=1, help="Gradient steps; rbf takes none.")] = 3000,
    seed: Seed = 0,
) -> None:
    """Train the network of method ftlrnn, mlp or rbf, on the `train/emg` folder of the data.

    The folder `data` holds the public recordings, which you download yourself (docs/data.md).

    Example: myoline train ftlrnn --data data -o my-ftlrnn
    """
    from myoline.models.artefact import check_destination

    if memory and kind != "ftlrnn":
        raise MyolineError(f"The {kind} network has no memory. Leave --memory out, or pass --kind ftlrnn.")
    check_destination(out)
    import_extra("torch", "train", "Training a network")
    from myoline.training.ftlrnn.trainer import train

    artefact = train(data / "train" / "emg", kind, memory or "laguerre", updates, seed)
    artefact.save(out)
    print(f"SNR gain on hum, on held-out people: {artefact.card.scores['held_out_gain_db']:.1f} dB")
    print(f"Wrote {out}")
