"""A flag for each of the platform's settings."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import typer

from myoline_services.settings import Settings

Command = TypeVar("Command", bound=Callable[..., None])

# The first setting of each group in the help.
_PANELS = {"fs": "Source", "contaminate": "Contamination", "method": "Models", "out": "Output", "services": "Network"}


def with_settings(command: Command) -> Command:
    """Give a command that takes `**flags` one option for each setting. A flag that is not passed is None."""
    own = [p for p in inspect.signature(command).parameters.values() if p.kind != p.VAR_KEYWORD]
    panel = None
    for name, setting in Settings.model_fields.items():
        panel = _PANELS.get(name, panel)
        if name in (parameter.name for parameter in own):
            continue
        kind: Any = next(
            (t for t in (bool, int, float, Path) if t in (setting.annotation, *get_args(setting.annotation))), str
        )
        default = setting.default
        option = typer.Option(
            f"--{name.replace('_', '-')}",
            help=setting.description,
            show_default=str(default) if type(default) in (int, float, str) else False,
            rich_help_panel=panel,
        )
        own.append(
            inspect.Parameter(
                name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=Annotated[kind | None, option]
            )
        )
    command.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in own}
    return command
