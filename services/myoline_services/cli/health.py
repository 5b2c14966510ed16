"""`myoline health`."""

from typing import Annotated

import typer
from google.protobuf.json_format import MessageToJson

from myoline.errors import MyolineError
from myoline_services.cli.options import subcommand
from myoline_services.runtime.sockets import OPERATOR, probe
from myoline_services.settings import load_settings
from myoline_services.topology import check_name

app = subcommand()


@app.command()
def health(
    service: Annotated[str, typer.Argument(help="The service to ask.")],
    address: Annotated[str | None, typer.Option(help="Where it listens. Default: MYOLINE_ADDRESS.")] = None,
) -> None:
    """Print a service's status as JSON. Exit with 1 if it does not answer."""
    settings = load_settings(address=address)
    # Inside a service's container, only that service's secret key is at hand.
    asker = OPERATOR if not settings.keys or (settings.keys / f"{OPERATOR}.key_secret").exists() else service
    status = probe(check_name(service), settings, asker=asker)
    if status is None:
        raise MyolineError(f"{service} does not answer at {settings.address_of(service)}. Start it, or pass --address.")
    print(MessageToJson(status, preserving_proto_field_name=True, always_print_fields_with_no_presence=True))
