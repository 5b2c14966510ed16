"""`myoline brake`."""

import subprocess
import sys


def test_detecting_loads_nothing_heavy():
    code = "import sys, myoline.brake.replay; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "myoline.brake.detector" in loaded
    assert not {"torch", "sklearn", "scipy", "numba"} & set(loaded)
