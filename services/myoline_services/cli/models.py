"""`myoline models`."""

import sys
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.table import Table

from myoline.errors import MyolineError
from myoline.models.artefact import Artefact
from myoline.models.cache import SHIPPED, check_fits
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
    """Manage the model store. Running services take up a promotion or rollback within a second.

    Example: myoline models list
    """


@app.command("list")
def list_models(redis: Redis = None, folder: Folder = None) -> None:
    """List every version of every kind, and the shipped models that the store lacks. It changes nothing.

    Example: myoline models list --redis redis://127.0.0.1:6379
    """
    store = open_store(redis, folder)
    table = Table("kind", "version", "current", "pushed", "description", box=None, pad_edge=False)
    for column in table.columns[:4]:
        column.no_wrap = True
    shipped = {path.name: Artefact.load(path) for path in SHIPPED.iterdir()}
    lacks_shipped = False
    for kind in sorted({*store.kinds(), *shipped}):
        index = store.index(kind)
        for version, pushed in index.versions.items():
            try:
                description = _describe(store.get(kind, version))
            except MyolineError as error:
                description = str(error)
            table.add_row(kind, version, "yes" if version == index.current else "", pushed[:10], description)
        if kind in shipped and shipped[kind].version not in index.versions:
            table.add_row(kind, shipped[kind].version, "", "never", _describe(shipped[kind]))
            lacks_shipped = True
    Console(markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 1000).print(table)
    if lacks_shipped:
        print(
            "The models that were never pushed come with Myoline, and are not in the store. A service that starts "
            "adds those it needs, and uses them unless you have promoted another.",
            file=sys.stderr,
        )


@app.command()
def push(
    model: Annotated[Path, typer.Argument(help="A folder that `myoline train` wrote.")],
    promote: Annotated[bool, typer.Option("--promote", help="Also make it current.")] = False,
    redis: Redis = None,
    folder: Folder = None,
) -> None:
    """Add a model to the store.

    Example: myoline models push my-model --promote
    """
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
    """Make a version current.

    Example: myoline models promote brake 3fa9c2d41b07
    """
    if version is None:
        kind, _, version = kind.partition("@")
    _seeded(redis, folder).promote(kind, version)
    print(f"{kind}@{version} is current.")


@app.command()
def rollback(kind: Kind, redis: Redis = None, folder: Folder = None) -> None:
    """Go back to the version that was current before.

    Example: myoline models rollback brake
    """
    print(f"{kind}@{_seeded(redis, folder).rollback(kind)} is current.")


def _seeded(redis: str | None, folder: Path | None) -> Store:
    store = open_store(redis, folder)
    store.seed_all()
    return store


def _describe(artefact: Artefact) -> str:
    return ("[simulated] " if artefact.card.simulated else "") + artefact.card.description
