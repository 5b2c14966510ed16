"""Options that several commands share."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from myoline.errors import MyolineError

Fs = Annotated[
    float | None, typer.Option("--fs", envvar="MYOLINE_FS", help="Sample rate in Hz, if the file does not state it.")
]
Channels = Annotated[
    str | None, typer.Option("--channels", envvar="MYOLINE_CHANNELS", metavar="A,B", help="Take only these channels.")
]
Stream = Annotated[
    str | None,
    typer.Option(
        "--stream",
        envvar="MYOLINE_STREAM",
        help="Which stream, if the file has several. To read a table by its rows: rows-as-trials, rows-as-channels.",
    ),
]
Method = Annotated[
    str,
    typer.Option(
        "--method",
        envvar="MYOLINE_METHOD",
        help="The cleaning method: offline is best for files, and auto also works live. docs/methods.md lists all.",
    ),
]
MethodOptions = Annotated[
    list[str] | None,
    typer.Option(
        "--option",
        metavar="NAME=VALUE",
        help="A setting of the cleaning method, such as low_hz=10 or notch_hz=50,100 for bandpass-notch. Repeatable.",
    ),
]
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


def parse_options(texts: Iterable[str] | None) -> dict[str, Any]:
    """Read each `--option NAME=VALUE`, into a dict in the order of the names.

    A value is a number, `none`, a word, or a tuple of those with commas between them, so each can be hashed.
    """
    options: dict[str, Any] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise MyolineError(
                f"Cannot read --option {text!r}. Write NAME=VALUE, such as low_hz=10 or notch_hz=50,100."
            )
        if (name := name.replace("-", "_")) in options:
            raise MyolineError(f"--option {name} is given twice. Give it once, with commas between several values.")
        values = tuple(_value(part.strip()) for part in value.strip("[]").split(","))
        options[name] = values if len(values) > 1 else values[0]
    return dict(sorted(options.items()))


def _value(text: str) -> float | str | None:
    try:
        number = float(text)
    except ValueError:
        return None if text.lower() in ("none", "") else text
    return int(number) if number.is_integer() else number
