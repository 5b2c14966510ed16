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
    """Run a command among stand-ins for its neighbours, and test its messages and what its answers mean.

    It stops at the first check that fails, says why, and exits with 1.

    Example: myoline check-service denoiser -- python examples/python/denoiser.py
    """
    work = {"source": ["sim"], "duration": 8, "speed": 0, "contaminate": ["white"], "snr": 10}  # for the first two
    with (
        tempfile.TemporaryDirectory(prefix="myoline-") as folder,
        Rig(check_name(service), command, rig_settings(service, Path(folder), **work), timeout) as rig,
    ):
        contract = Contract(rig)
        checks = contract.checks()
        for done, check in enumerate(checks):
            name = check.__name__.replace("_", " ")
            try:
                check()
            except Breach as breach:
                print(f"FAIL  {name}: {check.__doc__}\n      {breach}")
                print(f"{done} checks passed, 1 failed, {len(checks) - done - 1} not run.")
                raise typer.Exit(1) from None
            print(f"ok    {name}: {check.__doc__}", flush=True)
            while contract.remarks:
                print(f"      Note: {contract.remarks.pop(0)}")
    print(f"All {len(checks)} checks passed.")
