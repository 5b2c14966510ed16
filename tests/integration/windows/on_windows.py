"""Run by the Windows Python, in a folder that holds `trial.csv`: what a user would do there. It needs no pytest."""

import os
import subprocess
import sys

from myoline.system import ProcessTree

assert sys.platform == "win32"
MYOLINE = [sys.executable, "-m", "myoline_services"]
PIPED = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}


def run(*arguments):
    done = subprocess.run([*MYOLINE, *arguments], **PIPED)
    assert done.returncode == 0, done.stdout
    return done.stdout


def read_until(process, words):
    for line in process.stdout:
        print(line, end="")
        assert "Traceback" not in line
        if words in line:
            return
    raise AssertionError(f"It ended before saying {words!r}.")


sys.stdout.reconfigure(errors="backslashreplace")
print(run("clean", "trial.csv", "-o", "Ω cleaned.csv"))
run("keys", "keys")

# A path with backslashes, behind a wrapper that cannot pass on a signal.
replace = f'recorder=cmd /c "{sys.executable}" -m myoline_services serve recorder'
flags = ["--speed", "0", "--out", "run", "--hold", "--keys", "keys", "--port", sys.argv[1], "--replace", replace]
up = ProcessTree([*MYOLINE, "up", "trial.csv", *flags], os.environ, **PIPED)
read_until(up.process, "until Ctrl-C")
os.rename("run", "moved")  # noqa: PTH104 - Windows allows this only once every file in it is closed
print(run("health", "denoiser"))
up.ask_to_stop()
print(up.process.stdout.read())
assert up.process.wait() == 0

# The pipe closes only when every process that holds it has ended.
sleeper = "import time; print('asleep', flush=True); time.sleep(600)"
owner = f"""
import os, sys
from myoline.system import ProcessTree
ProcessTree(["cmd", "/c", sys.executable, "-c", {sleeper!r}], os.environ, stdout=sys.stdout).process.wait()
"""
launcher = subprocess.Popen([sys.executable, "-c", owner], **PIPED)
read_until(launcher, "asleep")
launcher.kill()
launcher.communicate(timeout=60)
