"""The whole platform, fed by a program and by a pipe."""

import sys

import numpy as np
from tests.support.processes import free_port
from tests.support.runs import assert_whole
from tests.support.samples import emg, read
from tests.support.tools import ROOT


def test_the_example_source_ends_the_run_and_loses_nothing(cli, tmp_path):
    program = f'"{sys.executable}" "{ROOT / "examples/python/source.py"}"'
    done = cli(
        "up", "--replace", f"acquisition={program}", "--method", "none", "--out", tmp_path, "--port", free_port()
    )
    run, warnings = read(tmp_path / "run.mcap")
    assert (run.channels, run.units, run.signal.shape) == (["biceps", "triceps"], ["uV", "uV"], (2, 5000))
    assert np.isfinite(run.signal).all()
    assert "cut short" not in warnings
    assert "restarted" not in done.stdout + done.stderr


def test_counts_that_are_piped_in_faster_than_real_time_are_all_cleaned(cli, tmp_path):
    swing = (60 * emg(1, 8000)[0]).round()
    text = "".join(f"{512 + value:.0f}\r\n" for value in swing)
    cli("up", "-", "--fs", 1000, "--speed", 0, "--out", tmp_path, "--port", free_port(), input=f"Ready\r\n{text}")
    assert_whole(tmp_path, {"stdin": 8000})
    np.testing.assert_array_equal(read(tmp_path / "run.mcap")[0].signal[0], 512 + swing)
    cleaned = read(tmp_path / "run.mcap", stream="clean")[0].signal[0]
    assert np.std((cleaned - cleaned.mean()) - swing) < 0.2 * swing.std()
