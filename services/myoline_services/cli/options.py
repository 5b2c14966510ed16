"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Fs = Annotated[
    float | None, typer.Option("--fs", envvar="MYOLINE_FS", help="Sample rate in Hz, if the file does not state it.")
]
Channels = Annotated[
    str | None, typer.Option("--channels", envvar="MYOLINE_CHANNELS", metavar="A,B", help="Take only these channels.")
]
Stream = Annotated[
    str | None, typer.Option("--stream", envvar="MYOLINE_STREAM", help="Which stream, if the file has several.")
]
Method = Annotated[str, typer.Option("--method", envvar="MYOLINE_METHOD", help="Cleaning method (docs/methods.md).")]
Data = Annotated[
    Path, typer.Option("--data", envvar="MYOLINE_DATA", help="Folder of public recordings (docs/data.md).")
]
ModelOut = Annotated[Path, typer.Option("--out", "-o", metavar="MODEL", help="Folder to write the model to.")]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Random seed.")]


def subcommand() -> typer.Typer:
    """Return the `app` of a module in this package."""
    return typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def names(text: str | None) -> list[str] | None:
    """Split `a,b` into its names."""
    return [name.strip() for name in text.split(",") if name.strip()] if text else None
