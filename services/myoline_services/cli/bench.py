"""`myoline bench`."""

from pathlib import Path
from typing import Annotated

import typer

from myoline.errors import MyolineError
from myoline.studies.table import STUDIES, run_study
from myoline_services.cli.options import Data, subcommand

app = subcommand()


@app.command(epilog="\n\n".join(f"{name}: {summary}." for name, summary in STUDIES.items()))
def bench(
    name: Annotated[str, typer.Argument(help="The study to run.")],
    data: Data,
    out: Annotated[Path, typer.Option("--out", "-o", help="Folder for the tables and plots.")] = Path("bench-out"),
    quick: Annotated[bool, typer.Option("--quick", help="A small trial; its figures mean little.")] = False,
) -> None:
    """Measure methods on real recordings, and write tables and plots.

    The folder `data` holds the public recordings, which you download yourself (docs/data.md).

    Example: myoline bench denoise --data data --quick
    """
    if name not in STUDIES:
        raise MyolineError(f"There is no study {name!r}. Choose one of: {', '.join(STUDIES)}.")
    if not data.is_dir():
        raise MyolineError(f"{data} is not a folder. Pass --data with the recordings that docs/data.md describes.")
    run_study(name, data, out / name, quick)
    print(f"Tables and plots are in {out / name}")
