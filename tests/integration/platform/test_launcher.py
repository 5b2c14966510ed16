"""What `myoline up` does around the services: finding, holding, feeding and outliving them."""

import json
import shlex
import subprocess
import sys

import numpy as np
import psutil
import pytest
from tests.support.processes import MYOLINE, Running, free_port, wait_for
from typer.testing import CliRunner

import myoline
from myoline.compiled.notices import COMPILING
from myoline.io.run.container import RunReader
from myoline_services.cli.main import app
from myoline_services.launcher import supervisor
from myoline_services.launcher.registry import find_platform, has_address

SLEEPER = "import time; print('asleep', flush=True); time.sleep(600)"
WRAPPER = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {SLEEPER!r}])"


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_piped_samples_are_recorded_whole_and_the_platform_is_held_and_found(tmp_path):
    samples, out = np.random.default_rng(0).integers(0, 1024, 300), tmp_path / "run"
    flags = ("--fs", 1000, "--method", "none", "--services", "denoiser", "--out", out, "--hold", "--port", free_port())
    with Running(*MYOLINE, "up", "-", *flags, stdin=subprocess.PIPE) as up:
        with up.process.stdin as pipe:
            pipe.write("".join(f"{sample}\n" for sample in samples).encode())
        wait_for(lambda: "until Ctrl-C" in up.output or up.process.poll() is not None, "the end of the input")
        reader = RunReader(out / "run.mcap")
        assert list(reader)
        assert reader.closed
        np.testing.assert_array_equal(myoline.read(reader.path).signal[0], samples)
        assert json.loads(CliRunner().invoke(app, ["health", "metrics"]).stdout)["service"] == "metrics"
        assert "runs no lsl-output" in str(CliRunner().invoke(app, ["health", "lsl-output"]).exception)
        assert up.interrupt() == 0
    assert not has_address(find_platform())


def test_nothing_outlives_a_killed_launcher_even_behind_a_wrapper():
    wrapped = f"contamination={shlex.join([sys.executable, '-c', WRAPPER])}"
    with Running(*MYOLINE, "up", "--services", "acquisition,contamination", "--replace", wrapped) as up:
        wait_for(lambda: "asleep" in up.output, "the replacement")
        services = [child for child in up.process.children(recursive=True) if "myoline-guard" not in child.cmdline()]
        assert len(services) >= 3
        assert has_address(find_platform())
        up.process.kill()
        wait_for(lambda: all(map(is_gone, services)), "the services to stop")
    assert not has_address(find_platform())


@pytest.mark.parametrize("compiles", [False, True])
def test_a_silent_replacement_is_named_and_compiling_is_told_only_when_true(monkeypatch, compiles):
    said, stops = [], []

    def hear(_, message):
        said.append(message)
        if "has not answered" in " ".join(said) and "acquisition: asleep" in said and (COMPILING in said) == compiles:
            stops[0]()

    monkeypatch.setattr(supervisor, "_SILENT_S", 0.2)
    monkeypatch.setattr(supervisor, "_SLOW_START_S", 0)
    monkeypatch.setattr(supervisor.system, "on_stop", lambda stop, hangup: stops.append(stop))
    monkeypatch.setattr(supervisor.Terminal, "say", hear)
    monkeypatch.setattr(supervisor.Terminal, "hint", hear)
    script = f"print({COMPILING!r}); {SLEEPER}" if compiles else SLEEPER
    silent = f"acquisition={shlex.join([sys.executable, '-c', script])}"
    assert CliRunner().invoke(app, ["up", "--services", "acquisition", "--replace", silent]).exit_code == 130
    assert sum("Your acquisition is running, but has not answered" in line for line in said) == 1
    assert sum("ompil" in line for line in said) == compiles


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["{folder}/bare.csv"], "--fs"),
        (["{folder}/bare.csv", "--fs", "1000", "--channels", "soleus"], "soleus"),
        (["{folder}/missing.csv"], "missing.csv"),
        (["-"], "--fs"),
    ],
)
def test_a_bad_source_is_refused_before_anything_starts(monkeypatch, tmp_path, arguments, words):
    np.savetxt(tmp_path / "bare.csv", np.random.default_rng(0).normal(size=2000), header="EMG", comments="")
    monkeypatch.setattr(supervisor, "ServiceProcess", lambda *_: pytest.fail("A service was started."))
    error = CliRunner().invoke(app, ["up", *(word.format(folder=tmp_path) for word in arguments)]).exception
    assert isinstance(error, myoline.MyolineError)
    assert words in str(error)
