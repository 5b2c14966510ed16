"""The entry point. A subcommand's module is imported only when it is run, so `myoline --help` is instant."""

import os
import re
import sys
import warnings
from importlib import import_module
from typing import Any, ClassVar

import typer
from typer.core import TyperCommand, TyperGroup

from myoline.compiled.notices import on_first_compile
from myoline.errors import MyolineError, MyolineWarning
from myoline.system import escape_unprintable_output

# name: (module in this package that has a Typer `app`, summary)
COMMANDS = {
    "sample": ("sample", "Write a noisy simulated recording, to try Myoline on."),
    "info": ("info", "Show what a recording holds."),
    "view": ("view", "Look through a recorded run or a file in the browser."),
    "clean": ("clean", "Clean recordings."),
    "analyse": ("analyse", "Clean and analyse a study: one table, and a report for each file."),
    "features": ("features", "Write EMG features, over sliding windows, to a CSV."),
    "envelope": ("envelope", "Write the amplitude envelope of a recording."),
    "bursts": ("bursts", "Find when each muscle is active."),
    "normalise": ("normalise", "Write the envelope in per cent of a maximum."),
    "epochs": ("epochs", "Average the EMG around events."),
    "cycles": ("cycles", "Average the envelope over cycles, such as strides, as 0-100 %."),
    "fatigue": ("fatigue", "Follow median frequency, mean frequency and RMS over time."),
    "evoked": ("evoked", "Measure the response to each stimulus."),
    "brake": ("brake", "Find the brakings in a recording."),
    "up": ("up", "Run the whole platform on a file, a device or the simulated driver."),
    "serve": ("serve", "Run one service."),
    "health": ("health", "Ask a running service how it is."),
    "models": ("models", "List, push, promote and roll back models."),
    "keys": ("keys", "Make the keys that secure traffic between hosts."),
    "check-service": ("check_service", "Test a service against the wire contract."),
    "export": ("export", "Write the cleaned signal of a recorded run to a file."),
    "diff": ("diff", "Compare two recorded runs."),
    "bench": ("bench", "Measure methods on real recordings."),
}

TRAINERS = {
    "denoiser": ("train.denoiser", "Train or fine-tune the network behind method auto."),
    "offline": ("train.offline", "Train the network behind method offline."),
    "auto-agent": ("train.auto_agent", "Train the agent of method auto."),
    "reward": ("train.reward", "Train the clean-or-noisy classifiers that give the reward."),
    "judge": ("train.judge", "Train the judge that estimates the SNR with no truth."),
    "agent": ("train.agent", "Train the DQN of method supdqn."),
    "ftlrnn": ("train.ftlrnn", "Train the network of method ftlrnn, mlp or rbf."),
    "brake": ("train.brake", "Calibrate a brake detector on your own recordings."),
}


def _load(module: str) -> Any:
    command = typer.main.get_command(import_module(f"{__package__}.{module}").app)
    for one in command, *getattr(command, "commands", {}).values():
        # Typer would keep a docstring's line breaks, and add the terminal's own.
        one.help = re.sub(r"(?<=\S)\n(?=\S)", " ", one.help or "")
        _bare_flags(one.get_params(one.context_class(one)))
    return command


def _bare_flags(parameters: list[Any]) -> list[Any]:
    """Typer would write `--hold <bool>` in the help, which invites `--hold true`."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


def all_commands() -> dict[str, Any]:
    """Load every command, for the manual. The key is what is typed after `myoline`, such as `train brake`."""
    found: dict[str, Any] = {}
    for name, (module, _) in (COMMANDS | {f"train {kind}": entry for kind, entry in TRAINERS.items()}).items():
        command = _load(module)
        members = getattr(command, "commands", {})
        found |= {f"{name} {own}": member for own, member in members.items()} or {name: command}
    return found


class _LazyGroup(TyperGroup):
    table: ClassVar[dict[str, tuple[str, str]]] = COMMANDS

    def get_params(self, ctx: Any) -> list[Any]:
        return _bare_flags(super().get_params(ctx))

    def list_commands(self, ctx: Any) -> list[str]:
        return [*self.table, *super().list_commands(ctx)]

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        """Return a stand-in that carries the summary; `resolve_command` loads the real one."""
        if cmd_name in self.table:
            return TyperCommand(cmd_name, help=self.table[cmd_name][1])
        return super().get_command(ctx, cmd_name)

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        name, command, rest = super().resolve_command(ctx, args)
        if name in self.table:
            command = _load(self.table[name][0])
            command.name = name
        return name, command, rest


class _Trainers(_LazyGroup):
    table = TRAINERS


app = typer.Typer(cls=_LazyGroup, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.add_typer(typer.Typer(cls=_Trainers, no_args_is_help=True), name="train", help="Train a model.")


@app.callback(invoke_without_command=True)
def _root(version: bool = typer.Option(False, "--version", help="Show the version.")) -> None:
    """Clean surface EMG as it streams in, and spot a driver's intent to brake. Research software.

    To try it, run `myoline sample`, and then `myoline clean sample.csv --method offline --report report.html`.
    """
    if version:
        from importlib import metadata

        print(f"myoline {metadata.version('myoline')}")
        raise typer.Exit


def main() -> None:
    escape_unprintable_output()
    on_first_compile()
    # The arrays are small and the services are processes, so BLAS threads would only fight for the cores.
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # While it compiles, numba colours errors that it then catches itself, which is slow.
    os.environ.setdefault("NUMBA_DISABLE_ERROR_MESSAGE_HIGHLIGHTING", "1")
    usual = warnings.formatwarning
    warnings.formatwarning = lambda message, category, *rest, **named: (
        f"Warning: {message}\n" if issubclass(category, MyolineWarning) else usual(message, category, *rest, **named)
    )
    try:
        app(prog_name="myoline")
    except MyolineError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1)
