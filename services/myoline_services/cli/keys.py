"""`myoline keys`."""

from pathlib import Path
from typing import Annotated

import typer
from zmq.auth import create_certificates

from myoline.errors import MyolineError
from myoline_services.cli.options import subcommand
from myoline_services.runtime.sockets import OPERATOR
from myoline_services.topology import SERVICES

app = subcommand()


@app.command()
def keys(folder: Annotated[Path, typer.Argument(help="Where to put them. Keys that are there are kept.")]) -> None:
    """Make a CURVE key pair for each service and for the operator. The public keys in FOLDER are the allow-list.

    Example: myoline keys keys
    """
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        missing = [name for name in (*SERVICES, OPERATOR) if not any(folder.glob(f"{name}.key*"))]
        for name in missing:
            (folder / f"{name}.key_secret").touch(mode=0o600)
            create_certificates(folder, name)
    except OSError as error:
        raise MyolineError(f"Cannot write keys to {folder}: {error.strerror}. Name another folder.") from error
    print(f"Made {len(missing)} key pairs in {folder}.")
    print("Give each host every .key file and only its own .key_secret, then start its service with --keys.")
