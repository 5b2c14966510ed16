import os
import subprocess
import sys
from pathlib import Path

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ.setdefault(variable, "1")
os.environ.setdefault("MPLBACKEND", "agg")  # or on Windows and macOS, each plot opens a window

import pytest  # noqa: E402

pytest_plugins = ["tests.support.fixtures"]


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings that docs/data.md describes."""
    folder = os.environ.get("MYOLINE_DATA")
    if not folder:
        pytest.skip("needs real recordings: set MYOLINE_DATA (docs/data.md)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def vendor_files(data):
    """Real vendor exports, in `files` beside the data folder."""
    if not (data.parent / "files" / "expected.json").exists():
        pytest.skip("needs the vendor exports in `files` beside MYOLINE_DATA (docs/data.md)")
    return data.parent / "files"


@pytest.fixture(autouse=True, scope="session")
def private_record_of_platforms(tmp_path_factory):
    """So that no test finds the developer's `myoline up`, or that of another test worker."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MYOLINE_RUNTIME_DIR", str(tmp_path_factory.mktemp("running")))
        yield


@pytest.fixture(autouse=True)
def private_model_store(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("MYOLINE_MODELS_DIR", str(tmp_path_factory.mktemp("models")))


@pytest.fixture(scope="session")
def cli():
    """Run `myoline` in a process of its own, check its exit code, and return the finished process."""

    def run(*args, code=0, timeout=300, **options):
        command = [sys.executable, "-m", "myoline_services", *map(str, args)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == code, done.stdout + done.stderr
        return done

    return run
