"""Every public name and command is in the reference, says what it takes and returns, and has an example that works."""

import dataclasses
import doctest
import inspect
import re
import shlex
import shutil
from pkgutil import resolve_name

import pytest
from tests.support.pages import type_in
from tests.support.tools import ROOT

import myoline
from myoline.methods.table import methods
from myoline_services import api
from myoline_services.cli.main import all_commands
from myoline_services.harness.replay import Replay

REFERENCE = "".join((ROOT / "docs" / "reference" / name).read_text("utf-8") for name in ("python.md", "services.md"))
MESSAGES = ("Chunk", "Brake")  # generated classes, which the page itself describes
PUBLIC = {name: getattr(home, name) for home in (myoline, api) for name in home.__all__ if name not in MESSAGES}
PUBLIC |= {"Replay": Replay, "methods": methods}  # `myoline.methods` is also a package, which passes calls on
METHODS = {
    f"{name}.{own}": member
    for name, thing in PUBLIC.items()
    if inspect.isclass(thing)
    for own, member in vars(thing).items()
    if inspect.isfunction(member) and not own.startswith("_")
}
COMMANDS = all_commands()
NOT_RUN = {"up", "serve", "health", "view", "check-service", "export", "diff", "evoked", "bench", "models", "train"}
"""These do not end by themselves, or need a platform, a run, a model or real data. Their examples are only parsed."""
IN_TUTORIALS = ("sample", "info", "clean", "analyse", "brake", "train brake")


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        for flag in "", "--study", "--drives":
            type_in(f"myoline sample {flag}")
    return folder


@pytest.fixture
def among_samples(samples, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(samples, tmp_path / "here"))


def sections(thing):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(thing.__doc__ or ""), flags=re.MULTILINE)
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def run_examples(text, name):
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    report = []
    assert not doctest.DocTestRunner().run(example, out=report.append).failed, "".join(report)


def example_of(name):
    text, _, example = inspect.cleandoc(COMMANDS[name].help).partition("\n\nExample: ")
    assert text
    assert example.startswith(f"myoline {name}"), "End its docstring with a paragraph `Example: myoline ...`."
    return " ".join(example.split())


def test_the_reference_lists_every_public_name():
    listed = [resolve_name(path) for path in re.findall(r"^::: (\S+)", REFERENCE, re.MULTILINE)]
    assert [name for name, thing in PUBLIC.items() if thing not in listed] == []
    assert all(f"\n### {name}\n" in REFERENCE for name in MESSAGES)
    run_examples(REFERENCE, "the pages")


@pytest.mark.parametrize("name", PUBLIC | METHODS)
def test_a_docstring_gives_the_parameters_and_what_is_returned(name):
    thing = (PUBLIC | METHODS)[name]
    found = sections(thing)
    assert name in METHODS or ">>> " in found.get("Examples", "")
    if inspect.isfunction(thing):
        assert "Returns" in found or inspect.signature(thing).return_annotation is None
    elif dataclasses.is_dataclass(thing) or thing is Replay or "__init__" not in vars(thing):
        return  # its fields are described where they stand, or users do not make one
    described = re.findall(r"^(\S[^:\n]*?)(?: :.*)?\n +\S", found.get("Parameters", ""), re.MULTILINE)
    names = {own.strip("* ") for line in described for own in line.split(",")}
    assert names == set(inspect.signature(thing).parameters) - {"self"}


@pytest.mark.parametrize(
    "name", [name for name, thing in (PUBLIC | METHODS).items() if ">>> " in (thing.__doc__ or "")]
)
def test_an_example_in_python_gives_what_it_shows(name, among_samples):
    run_examples(inspect.getdoc((PUBLIC | METHODS)[name]), name)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_has_help_for_every_flag_and_an_example_that_it_accepts(name):
    command = COMMANDS[name]
    assert [one.name for one in command.params if not one.help] == []
    command.make_context(name, shlex.split(example_of(name))[1 + len(name.split()) :])


@pytest.mark.parametrize("name", [name for name in COMMANDS if name.split()[0] not in {*NOT_RUN, *IN_TUTORIALS}])
def test_an_example_of_a_command_runs(name, among_samples):
    assert type_in(example_of(name))


@pytest.mark.parametrize("name", IN_TUTORIALS)
def test_an_example_that_is_not_run_here_is_run_by_a_tutorial(name):
    pages = [ROOT / "docs" / "index.md", *(ROOT / "docs" / "tutorials").glob("*.md")]
    assert example_of(name) in [line for page in pages for line in page.read_text("utf-8").splitlines()]
