"""`myoline up`."""

import shlex
from typing import Annotated, Any

import typer

from myoline.errors import MyolineError
from myoline_services.cli.options import subcommand
from myoline_services.cli.settings_flags import with_settings
from myoline_services.launcher.addresses import private_addresses, usable_port
from myoline_services.launcher.supervisor import Supervisor
from myoline_services.launcher.terminal import Terminal
from myoline_services.settings import Settings, load_settings
from myoline_services.topology import check_name

app = subcommand()


@app.command()
@with_settings
def up(
    source: Annotated[list[str] | None, typer.Argument(help=Settings.model_fields["source"].description)] = None,
    replace: Annotated[
        list[str] | None, typer.Option(metavar="SERVICE=COMMAND", help="Run your own command as that service.")
    ] = None,
    **flags: Any,
) -> None:
    """Run every service, each in its own process. With no source, on the simulated driver. Ctrl-C stops them."""
    settings = load_settings(source=source or None, **flags)
    replacements = dict(_replacement(text, settings) for text in replace or [])
    # A recorder goes on with a run that it finds, which is right after a crash and wrong for a new run.
    if settings.out and (run := settings.out / "run.mcap").exists():
        raise MyolineError(f"{settings.out} already holds a run. Pass another --out, or delete {run}.")
    if "metrics" in settings.running():
        fallback = () if "port" in settings.model_fields_set else (0,)  # unless the user chose it, any port will do
        settings.port = usable_port(settings.http_host, settings.port, *fallback)
    with private_addresses(settings) as settings, Terminal() as terminal:
        page = f"Live page: http://{settings.http_host}:{settings.port}" if "metrics" in settings.running() else ""
        supervisor = Supervisor(settings, replacements, terminal)
        supervisor.run(greeting=page)
    if settings.out and (settings.out / "summary.json").exists():
        print(f"Recorded run.mcap, events.csv and summary.json in {settings.out}")
    if supervisor.interrupted and not terminal.live:
        raise typer.Exit(130)


def _replacement(text: str, settings: Settings) -> tuple[str, list[str]]:
    name, _, command = text.partition("=")
    try:
        words = shlex.split(command)
    except ValueError:
        words = []
    if not words:
        raise MyolineError(f'Cannot read --replace {text!r}. Write it like --replace denoiser="python mine.py".')
    if check_name(name) not in settings.running():
        raise MyolineError(f"The {name} does not run with these settings, so it cannot be replaced. Turn it on.")
    return name, words
