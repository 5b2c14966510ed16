"""`myoline health`."""

from typing import Annotated

import typer
from google.protobuf.json_format import MessageToJson

from myoline.errors import MyolineError
from myoline_services.cli.options import subcommand
from myoline_services.launcher.addresses import is_free
from myoline_services.launcher.registry import find_platform, has_address
from myoline_services.runtime.sockets import OPERATOR, probe
from myoline_services.settings import load_settings
from myoline_services.topology import SERVICES, check_name

app = subcommand()


@app.command()
def health(
    service: Annotated[str, typer.Argument(help="The service to ask.")],
    address: Annotated[
        str | None, typer.Option(help="Where it listens. Default: MYOLINE_ADDRESS, or your running `myoline up`.")
    ] = None,
    pid: Annotated[int | None, typer.Option(help="If several `myoline up` run, the process number of one.")] = None,
) -> None:
    """Print a service's status as JSON. Exit with 1 if it does not answer.

    Example: myoline health denoiser
    """
    check_name(service)
    usual = load_settings(address=address)
    # A service that was started by hand, at its usual address, comes before a launcher's.
    if pid is None and (has_address(usual) or not is_free(usual.base_port + SERVICES[service].port_offset)):
        settings = usual
    else:
        settings = find_platform(pid, address=address)
    if settings != usual and service not in settings.running():
        raise MyolineError(f"This platform runs no {service}. Ask one of: {', '.join(settings.running())}.")
    # Inside a service's container, only that service's secret key is at hand.
    asker = OPERATOR if not settings.keys or (settings.keys / f"{OPERATOR}.key_secret").exists() else service
    status = probe(service, settings, asker=asker)
    if status is None:
        cure = "Start it, or pass --address." if settings == usual else "It may still be starting; ask again."
        raise MyolineError(f"{service} does not answer at {settings.address_of(service)}. {cure}")
    print(MessageToJson(status, preserving_proto_field_name=True, always_print_fields_with_no_presence=True))
