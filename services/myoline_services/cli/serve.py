"""`myoline serve`."""

from importlib import import_module
from typing import Annotated, Any

import typer

from myoline_services.cli.options import subcommand
from myoline_services.cli.settings_flags import with_settings
from myoline_services.runtime import serving
from myoline_services.settings import load_settings
from myoline_services.topology import SERVICES, check_name

app = subcommand()


@app.command()
@with_settings
def serve(service: Annotated[str, typer.Argument(help=f"One of: {', '.join(SERVICES)}.")], **flags: Any) -> None:
    """Run one service until it is stopped. Each flag is also a MYOLINE_* variable; give every service the same."""
    settings = load_settings(**flags)
    serving.serve(
        service, settings, import_module(f"myoline_services.{check_name(service).replace('-', '_')}.service").build
    )
