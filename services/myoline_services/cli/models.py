"""`myoline models`."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from myoline.errors import MyolineError
from myoline.models.artefact import Artefact
from myoline.models.cache import check_fits
from myoline.models.model import Model
from myoline.models.store import Store, open_store
from myoline_services.cli.options import subcommand

app = subcommand()

Redis = Annotated[str | None, typer.Option("--redis", envvar="MYOLINE_REDIS", help="URL of the Redis to use.")]
Folder = Annotated[
    Path | None, typer.Option("--models-dir", envvar="MYOLINE_MODELS_DIR", help="Folder to use when there is no Redis.")
]
Kind = Annotated[str, typer.Argument(help="The kind of model, such as brake or denoiser.")]


@app.callback(no_args_is_help=True)
def models() -> None:
    """Manage the model store. Running services take up a promotion or rollback within a second."""


@app.command("list")
def list_models(redis: Redis = None, folder: Folder = None) -> None:
    """List every version of every kind."""
    store = _seeded(redis, folder)
    table = Table("kind", "version", "current", "pushed", "description", box=None, pad_edge=False)
    for column in table.columns[:4]:
        column.no_wrap = True
    for kind in store.kinds():
        index = store.index(kind)
        for version, pushed in index.versions.items():
            try:
                card = store.get(kind, version).card
                description = ("[simulated] " if card.simulated else "") + card.description
            except MyolineError as error:
                description = str(error)
            table.add_row(kind, version, "yes" if version == index.current else "", pushed[:10], description)
    Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000).print(table)


@app.command()
def push(
    model: Annotated[Path, typer.Argument(help="A folder that `myoline train` wrote.")],
    promote: Annotated[bool, typer.Option("--promote", help="Also make it current.")] = False,
    redis: Redis = None,
    folder: Folder = None,
) -> None:
    """Add a model to the store."""
    loaded = check_fits(Model(Artefact.load(model)))
    store = _seeded(redis, folder)
    version = store.push(loaded.artefact)
    if promote:
        store.promote(loaded.card.kind, version)
    print(f"Pushed {loaded.label}. " + ("It is current." if promote else "`myoline models promote` makes it current."))


@app.command()
def promote(
    kind: Kind,
    version: Annotated[str | None, typer.Argument(help="May also be written KIND@VERSION.")] = None,
    redis: Redis = None,
    folder: Folder = None,
) -> None:
    """Make a version current."""
    if version is None:
        kind, _, version = kind.partition("@")
    _seeded(redis, folder).promote(kind, version)
    print(f"{kind}@{version} is current.")


@app.command()
def rollback(kind: Kind, redis: Redis = None, folder: Folder = None) -> None:
    """Go back to the version that was current before."""
    print(f"{kind}@{_seeded(redis, folder).rollback(kind)} is current.")


def _seeded(redis: str | None, folder: Path | None) -> Store:
    store = open_store(redis, folder)
    store.seed_all()
    return store
