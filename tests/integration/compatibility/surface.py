"""The public surface of whichever Myoline is importable, seen from outside, as a set of one-line facts.

To pin a release, put its checkout on PYTHONPATH and keep what `python -m` prints for this module.
"""

import dataclasses
import inspect
import json
import re
import subprocess
import tempfile
import urllib.request
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np
import scipy.io
import typer
from tests.support.processes import MYOLINE, Running, free_port, wait_for

import myoline
from myoline_services import api
from myoline_services.cli.main import app
from myoline_services.harness.replay import Replay
from myoline_services.settings import Settings

V1 = Path(__file__).parents[2] / "fixtures" / "v1"
POSITIONAL = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD


def of_callable(name, function):
    """A later release may add a parameter only if it has a default, so the required ones are one fact."""
    parameters = list(inspect.signature(function).parameters.values())
    required = [p.name for p in parameters if p.default is p.empty and "VAR" not in p.kind.name]
    yield f"python {name} requires {required}"
    for place, p in enumerate(parameters):
        where = f"at {place}" if p.kind in POSITIONAL else p.kind.name.lower()
        yield f"python {name}({p.name}) {where}" + ("" if p.default is p.empty else f" = {p.default!r}")


def of_class(name, cls):
    yield from (f"python {name} is a {base.__name__}" for base in cls.__mro__[1:] if base.__module__ == "builtins")
    if not issubclass(cls, BaseException) and cls.__init__ is not object.__init__:
        yield from of_callable(name, cls)
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    yield from (f"python {name}.{field}" for field in fields)
    for member, value in vars(cls).items():
        if not member.startswith("_"):
            yield f"python {name}.{member}"
            yield from of_callable(f"{name}.{member}", value) if inspect.isfunction(value) else ()


def of_python():
    for module in myoline, api:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            yield f"python {path}"
            if name not in ("Brake", "Chunk"):
                yield from (of_class if inspect.isclass(value) else of_callable)(path, value)
    for method in Replay.service, Replay.platform:
        yield from of_callable(f"myoline_replay.{method.__name__}", method)
    with warnings.catch_warnings(action="ignore"):
        gap = myoline.read(V1 / "files" / "input.csv").gaps[0]
    yield from (f"python Gap.{field.name}" for field in dataclasses.fields(gap))
    signal = np.random.default_rng(0).standard_normal(1000)
    yield from (f"method {name}" for name in myoline.methods())
    yield f"python features gives {list(myoline.features(signal, 1000))}"
    yield f"python quality gives {list(myoline.quality(signal, 1000))}"


def of_command(command, path="myoline"):
    required = [p.name if p.param_type_name == "argument" else p.opts[0] for p in command.params if p.required]
    yield f"command {path} requires {required}"
    for p in command.params:
        for flag in (*p.opts, *p.secondary_opts):
            yield f"command {path} {flag} = {p.default!r}" + " (many)" * (p.multiple or p.nargs == -1)
            yield from [f"command {path} {flag} from {p.envvar}"] if p.envvar else ()
    if hasattr(command, "list_commands"):
        context = command.context_class(command)
        for name in command.list_commands(context):
            yield from of_command(command.resolve_command(context, [name])[1], f"{path} {name}")


def of_wire():
    def of_message(message):
        for field in message.fields:
            kind = (field.message_type or field.enum_type).name if field.message_type or field.enum_type else field.type
            yield f"wire {field.full_name} = {field.number}, {'repeated ' * field.is_repeated}{kind}"
        for enum in message.enum_types:
            yield from (f"wire {enum.full_name}.{value.name} = {value.number}" for value in enum.values)

    for message in api.Chunk.DESCRIPTOR.file.message_types_by_name.values():
        yield from of_message(message)


def of_json(name, value):
    if isinstance(value, dict):
        for key, part in value.items():
            yield f"json {name}.{key}"
            yield from of_json(f"{name}.{key}", part)
    for part in value if isinstance(value, list) else ():
        yield from of_json(f"{name}[]", part)


def of_outputs(folder):
    def run(*words):
        return subprocess.run([*MYOLINE, *map(str, words)], capture_output=True, text=True, check=True).stdout

    source, drive = V1 / "files" / "input.csv", V1 / "run" / "run.mcap"
    yield from of_json("info", json.loads(run("info", source, "--json")))
    run("features", source, "-o", folder / "features.csv")
    run("envelope", source, "-o", folder / "envelope.csv")
    run("brake", drive, "--model", V1 / "model", "-o", folder / "brake.csv")
    for suffix in "csv", "edf", "npz", "mat":
        run("clean", source, "-o", folder / f"clean.{suffix}", "--format", suffix, "--method", "none")
    run("up", drive, "--speed", 0, "--out", folder, "--port", free_port(), "--models-dir", folder / "models")
    for name in "features", "envelope", "brake", "clean", "events":
        columns = (folder / f"{name}.csv").read_text().splitlines()[0].split(",")
        yield from (f"csv {name} column {place} is {column}" for place, column in enumerate(columns))
    yield from (f"npz {key}" for key in np.load(folder / "clean.npz"))
    yield from (f"mat {key}" for key in scipy.io.loadmat(folder / "clean.mat") if not key.startswith("__"))
    yield from of_json("summary", json.loads((folder / "summary.json").read_text()))
    yield from of_json("index", json.loads((folder / "models" / "brake" / "index.json").read_text()))


def of_platform(folder):
    """Every family of metrics is declared from the start, and has its labels once the simulator has braked."""
    port = free_port()

    def get(route):
        with suppress(OSError), urllib.request.urlopen(f"http://127.0.0.1:{port}{route}") as answer:
            return answer.read().decode()
        return ""

    flags = "--port", port, "--models-dir", folder / "models", "--contaminate", "mains", "--speed", 4
    with Running(*MYOLINE, "up", *flags, "--address", f"ipc://{folder}/{{service}}") as up:
        last = "myoline_brake_accuracy_ratio{", "myoline_signal_quality_ratio{", "myoline_model_info{"
        wait_for(lambda: all(map(get("/metrics").__contains__, last)), "every metric", 300)
        text = get("/metrics")
        yield from (f"route {route}" for route in ("/", "/metrics") if get(route))
        health = [*MYOLINE, "health", "denoiser", "--address", f"ipc://{folder}/{{service}}"]
        yield from (f"json health.{key}" for key in json.loads(subprocess.check_output(health)))
        up.interrupt()
    yield from (f"metric {name} is a {kind}" for name, kind in re.findall(r"# TYPE (myoline_\w+) (\w+)", text))
    for name, labels in re.findall(r"^(myoline_\w+)\{(.*)\}", text, re.MULTILINE):
        if name not in ("myoline_service_events_total", "myoline_stream_lag_seconds"):  # these come and go
            yield f"metric {name} has {sorted(re.findall(r'([a-z_]+)=', labels))}"


def surface():
    facts = {*of_python(), *of_command(typer.main.get_command(app)), *of_wire()}
    facts |= {f"variable MYOLINE_{name.upper()} = {field.default!r}" for name, field in Settings.model_fields.items()}
    with tempfile.TemporaryDirectory() as folder:
        return facts | {*of_outputs(Path(folder)), *of_platform(Path(folder))}


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
