"""Writing files, in a process of its own."""

import subprocess
import sys

from tests.unit.io.test_writing import recording

import myoline


def test_reading_imports_neither_numba_nor_pandas(tmp_path):
    paths = [str(tmp_path / f"a.{suffix}") for suffix in ("csv", "npz", "mat")]
    for path in paths:
        myoline.write(path, recording())
    code = f"import sys, myoline; [*map(myoline.read, {paths})]; print({{'numba', 'pandas'}} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
