"""Following a page of the manual as a reader would, in the current folder.

A `sh` block is typed line by line. A `python` block is saved if its title is a file's name, and otherwise run. A `text`
block lists lines that the block before it must have printed.
"""

import io
import re
import shlex
import sys
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

from tests.support.processes import MYOLINE, PATH, Running, wait_for

from myoline_services.cli.main import app

_BLOCK = re.compile(r'^```(\w*)(?: title="([^"]*)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
_NUMBER = r"-?\d+(?:\.\d+)?"
_STARTS_PROCESSES = ("up", "check-service")


def follow(page):
    """Return all that was printed. A command of the first terminal runs until one of the second has finished."""
    outputs, first_terminal = [], None
    with ExitStack() as stack:
        for language, title, body in _BLOCK.findall(page.read_text(encoding="utf-8")):
            if language == "text":
                for line in filter(None, body.splitlines()):
                    assert was_printed(line, outputs[-1]), f"{page.name} shows {line!r}, but got:\n{outputs[-1]}"
            elif language == "python" and title:
                Path(title).write_text(body, encoding="utf-8")
            elif language == "python":
                outputs.append(_printed_by(exec, body, {"__name__": "__main__"}))
            elif title == "In the first terminal":
                first_terminal = stack.enter_context(_start(shlex.split(body)))
                wait_for(lambda up=first_terminal: "http://" in up.output or up.process.poll(), "the page's address")
            elif title != "Install":
                assert language == "sh", f"{page.name} has a block that no test runs: {body}"
                outputs.append("".join(map(type_in, body.splitlines())))
                if title == "In the second terminal":
                    assert first_terminal.interrupt() == 0
    return "".join(outputs)


def type_in(line):
    """Run one command, and return what it printed. It runs in this process if it can, which saves the imports."""
    program, *words = shlex.split(line)
    if program == "myoline" and words[0] not in _STARTS_PROCESSES:
        return _printed_by(_myoline, words)
    if program == "python" and "myoline_services" not in (code := Path(words[0]).read_text(encoding="utf-8")):
        return _printed_by(exec, code, {"__name__": "__main__"})
    with _start([program, *words]) as running:
        assert running.finish() == 0
        return running.output


def was_printed(shown, output):
    """`...` stands for any number. A measure may be 5 % or its last decimal off, as processors round differently."""
    parts = re.split(rf"({_NUMBER}|\.\.\.)", " ".join(shown.split()))
    pattern = f"({_NUMBER})".join(map(re.escape, parts[::2]))
    matches = (re.fullmatch(pattern, " ".join(line.split())) for line in output.splitlines())
    return any(all(map(_is_near, parts[1::2], match.groups())) for match in matches if match)


def _is_near(shown, got):
    if shown == "...":
        return True
    last_decimal = 10.0 ** -len(shown.partition(".")[2]) if "." in shown else 0
    return abs(float(got) - float(shown)) <= max(0.05 * abs(float(shown)), 1.001 * last_decimal)


def _myoline(words):
    assert not app(words, prog_name="myoline", standalone_mode=False)


def _printed_by(function, *arguments):
    with redirect_stdout(io.StringIO()) as output:
        function(*arguments)
    return output.getvalue()


def _start(words):
    program = {"myoline": MYOLINE, "python": [sys.executable]}[words[0]]
    return Running(*program, *words[1:], env={"PATH": PATH})
