"""`myoline up`."""

from contextlib import ExitStack
from typing import Annotated, Any

import typer

from myoline import system
from myoline.errors import MyolineError
from myoline_services.acquisition.checks import check_sources, reads_stdin
from myoline_services.cli.options import subcommand
from myoline_services.cli.screen import say
from myoline_services.cli.settings_flags import with_settings
from myoline_services.launcher.addresses import page_port, private_addresses
from myoline_services.launcher.registry import registered
from myoline_services.launcher.supervisor import Supervisor
from myoline_services.launcher.terminal import Terminal
from myoline_services.lsl_output.service import check_library
from myoline_services.selection import complete_services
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
    """Run every service, each in its own process. With no source, on the simulated driver. Ctrl-C stops them.

    Example: myoline up sample.csv --out run --hold
    """
    settings = load_settings(source=source or None, **flags)
    for line in complete_services(settings):
        say(line)
    replacements = dict(_replacement(text, settings) for text in replace or [])
    _check_before_launch(settings, replacements)
    feeds_input = _feeds_input(settings, replacements)
    with ExitStack() as stack:
        page = ""
        if "metrics" in settings.running():
            settings.port = stack.enter_context(page_port(settings))
            page = f"Live page: http://{settings.http_host}:{settings.port}"
        settings = stack.enter_context(private_addresses(settings))
        stack.enter_context(registered(settings))
        terminal = stack.enter_context(Terminal())
        supervisor = stack.enter_context(Supervisor(settings, replacements, terminal, feeds_input))
        finished = supervisor.run(greeting=page)
        if finished and settings.hold:
            supervisor.finish_recording()
            supervisor.hold(f"{_recorded(settings)}\nFinished. The page stays up until Ctrl-C. {page}".lstrip())
            return
    if line := _recorded(settings):
        say(line)
    if not finished and not (terminal.live or settings.loop):
        raise typer.Exit(130)


def _replacement(text: str, settings: Settings) -> tuple[str, list[str]]:
    name, _, command = text.partition("=")
    try:
        words = system.split_command(command)
    except ValueError:
        words = []
    if not words:
        raise MyolineError(f'Cannot read --replace {text!r}. Write it like --replace denoiser="python mine.py".')
    if check_name(name) not in settings.running():
        raise MyolineError(f"The {name} does not run with these settings, so it cannot be replaced. Turn it on.")
    return name, words


def _check_before_launch(settings: Settings, replacements: dict[str, list[str]]) -> None:
    if settings.out and (fault := system.name_fault(settings.out)):
        raise MyolineError(f"Cannot record to {settings.out}: {fault}. Pass another --out.")
    # A recorder goes on with a run that it finds, which is right after a crash and wrong for a new run.
    if settings.out and (run := settings.out / "run.mcap").exists():
        raise MyolineError(f"{settings.out} already holds a run. Pass another --out, or delete {run}.")
    ours = set(settings.running()) - set(replacements)
    if "acquisition" in ours:
        check_sources(settings)
    if "lsl-output" in ours:
        check_library()


def _feeds_input(settings: Settings, replacements: dict[str, list[str]]) -> bool:
    """Whether acquisition gets our standard input. A service runs in the background, so it cannot read the keyboard."""
    if "acquisition" not in settings.running():
        return False
    if "acquisition" in replacements:
        return not system.input_is_keyboard()
    if reads_stdin(settings) and system.input_is_keyboard():
        raise MyolineError("Nothing is piped in. Put the program that prints samples first: program | myoline up -")
    return reads_stdin(settings)


def _recorded(settings: Settings) -> str:
    if not (settings.out and (settings.out / "summary.json").exists()):
        return ""
    folder = f'"{settings.out}"' if " " in str(settings.out) else settings.out
    view = f"Look through it with `myoline view {folder}`."
    return f"Recorded run.mcap, events.csv and summary.json in {settings.out}\n{view}"
