"""`myoline serve`."""

from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any, TypeVar

import typer

from myoline_services.cli.options import subcommand
from myoline_services.cli.settings_flags import with_settings
from myoline_services.runtime import serving
from myoline_services.runtime.retrying import retrying
from myoline_services.settings import load_settings
from myoline_services.topology import SERVICES, check_name

app = subcommand()

_Result = TypeVar("_Result")


@app.command()
@with_settings
def serve(
    service: Annotated[str, typer.Argument(help=f"One of: {', '.join(SERVICES)}.")],
    retry: Annotated[
        bool,
        typer.Option(
            "--retry",
            help="If the service cannot start, say why once and keep trying, instead of exiting. For containers.",
        ),
    ] = False,
    **flags: Any,
) -> None:
    """Run one service until it is stopped. Each flag is also a MYOLINE_* variable; give every service the same.

    Example: myoline serve denoiser --base-port 7700
    """

    def attempt(step: Callable[[], _Result]) -> _Result:
        return retrying(step) if retry else step()

    settings = attempt(lambda: load_settings(**flags))
    build = import_module(f"myoline_services.{check_name(service).replace('-', '_')}.service").build
    serving.serve(service, settings, lambda node: attempt(lambda: build(node)))
