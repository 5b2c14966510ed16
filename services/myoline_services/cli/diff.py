"""`myoline diff`."""

from pathlib import Path
from typing import Annotated

import typer

from myoline.scoring.run_diff import first_difference
from myoline_services.cli.options import subcommand

app = subcommand()


@app.command()
def diff(
    a: Annotated[Path, typer.Argument(help="The run.mcap of one run.")],
    b: Annotated[Path, typer.Argument(help="The run.mcap of the other.")],
    tolerance: Annotated[
        float, typer.Option(min=0, help="For samples, as a share of the channel's RMS; for probabilities, absolute.")
    ] = 1e-4,
) -> None:
    """Compare two runs' input, cleaned signal, choices, rewards and brake states. Exit with 1 if they differ.

    In the example, before and after are folders that you recorded with `myoline up --out`.

    Example: myoline diff before/run.mcap after/run.mcap
    """
    difference = first_difference(a, b, tolerance)
    print(difference or f"The runs agree within {tolerance:g}.")
    raise typer.Exit(1 if difference else 0)
