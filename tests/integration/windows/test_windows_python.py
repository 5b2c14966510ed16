"""`clean` and `up` in a real Windows Python. On Linux that is one under Wine, which is not Windows itself."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from tests.support.processes import Running, free_port
from tests.support.runs import assert_whole

import myoline
from myoline.io.run.container import RunReader

CHECKOUT = Path(__file__).parents[3]


@pytest.fixture
def windows_python():
    python = sys.executable if sys.platform == "win32" else os.environ.get("MYOLINE_WINDOWS_PYTHON")
    return python or pytest.skip("needs a Windows Python: set MYOLINE_WINDOWS_PYTHON (docs/install.md)")


def test_clean_and_up_give_on_windows_what_they_give_here(windows_python, emg, noise, tmp_path):
    signal = emg(1000, 3, 2) + noise(1, 1000, 3000)
    rows = np.vstack([np.arange(3000) / 1000, signal]).T
    np.savetxt(tmp_path / "trial.csv", rows, "%.4f", ",", header="time,EMG Ω,EMG 脚", comments="", encoding="utf-8")
    env = {"PYTHONPATH": f"{CHECKOUT / 'shared'};{CHECKOUT / 'services'}", "NUMBA_CACHE_DIR": tmp_path / "kernels"}
    env |= {"PYTHONDONTWRITEBYTECODE": ""}  # or each process would compile SciPy's source anew
    script = Path(__file__).with_name("on_windows.py")
    with Running(windows_python, script, free_port(), env=env, cwd=tmp_path) as windows:
        assert windows.finish(600) == 0
        assert '"service": "denoiser"' in windows.output

    expected = myoline.clean(myoline.read(tmp_path / "trial.csv").signal, 1000)
    cleaned = myoline.read(tmp_path / "Ω cleaned.csv")
    assert list(cleaned.channels) == ["EMG Ω", "EMG 脚"]
    np.testing.assert_allclose(cleaned.signal, expected, atol=1e-3)
    assert b"\r\r" not in (tmp_path / "Ω cleaned.csv").read_bytes()

    assert_whole(tmp_path / "moved", {"trial": 3000})
    reader = RunReader(tmp_path / "moved" / "run.mcap")
    assert list(reader)
    assert reader.closed  # the recorder was stopped gently
    np.testing.assert_allclose(myoline.read(reader.path, stream="clean").signal, expected, atol=1e-3)
