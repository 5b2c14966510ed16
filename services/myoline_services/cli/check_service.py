"""`myoline check-service`."""

import tempfile
from pathlib import Path
from typing import Annotated

import typer

from myoline_services.cli.options import subcommand
from myoline_services.harness.contract import Contract
from myoline_services.harness.rig import Breach, Rig, rig_settings
from myoline_services.topology import check_name

app = subcommand()


@app.command()
def check_service(
    service: Annotated[str, typer.Argument(help="The place in the chain that the command fills, such as denoiser.")],
    command: Annotated[list[str], typer.Argument(help="What to run. Put -- before it.")],
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds to wait for each answer.")] = 20,
) -> None:
    """Run a command among stand-ins for its neighbours, and test it against docs/protocol.md."""
    replay = {"source": ["sim"], "duration": 8, "speed": 0}  # for an acquisition service
    with (
        tempfile.TemporaryDirectory(prefix="myoline-") as folder,
        Rig(check_name(service), command, rig_settings(service, Path(folder), **replay), timeout) as rig,
    ):
        checks = Contract(rig).checks()
        for done, check in enumerate(checks):
            name = check.__name__.replace("_", " ")
            try:
                check()
            except Breach as breach:
                print(f"FAIL  {name}: {check.__doc__}\n      {breach}")
                print(f"{done} checks passed, 1 failed, {len(checks) - done - 1} not run.")
                raise typer.Exit(1) from None
            print(f"ok    {name}: {check.__doc__}", flush=True)
    print(f"All {len(checks)} checks passed.")
