"""`myoline features`."""

import csv

import numpy as np
import pytest
from tests.unit.analysis import test_features as unit

signal = unit.signal


def test_the_command_writes_a_row_for_each_window_and_channel(cli, signal, tmp_path):
    signal[0] += 50
    np.savez(tmp_path / "in.npz", signal=signal, fs=1000, channels=["left, upper", "=1+1"])
    done = cli("features", tmp_path / "in.npz", "-o", tmp_path / "out.csv", "--step-ms", 400)
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [(float(row["start_s"]), row["channel"]) for row in rows] == [
        (start, name) for start in (0, 0.4, 0.8) for name in ("left, upper", "'=1+1")
    ]
    assert float(rows[3]["MAV"]) == pytest.approx(np.abs(signal[1, 400:600]).mean())
    assert "left, upper is mostly DC offset" in done.stderr


@pytest.mark.parametrize("command", ["features", "envelope"])
def test_the_input_is_never_overwritten(cli, tmp_path, command):
    path = tmp_path / "in.csv"
    path.write_text("emg\n1\n2\n3\n")
    assert "never overwritten" in cli(command, path, "-o", path, "--fs", 1000, code=1).stderr
    assert path.read_text() == "emg\n1\n2\n3\n"
