import os
import runpy

import pytest

from myoline.compiled import folders, notices

SOURCE = """
from myoline.compiled.kernels import kernel

@kernel()
def scaled(x):
    return FACTOR * x
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Run a kernel as a new process would. Return its result and the lines that a command would print."""
    script = tmp_path / "script.py"
    script.write_text(SOURCE, encoding="utf-8")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))

    def run(factor=2):
        lines = []
        folders._folders.cache_clear()
        monkeypatch.setattr(notices, "_progress", notices._Progress())
        notices.on_first_compile(lambda line: lines.append((line, notices.is_compiling())))
        return runpy.run_path(str(script), {"FACTOR": factor})["scaled"](21), lines

    yield run
    folders._folders.cache_clear()


COMPILED = [(notices.COMPILING, True)]


def test_only_a_start_that_compiles_says_so(start):
    assert start() == (42, COMPILED)
    assert start() == (42, [])
    assert not notices.is_compiling()


def test_a_changed_constant_is_compiled_in_and_replaces_the_old_code(start, tmp_path):
    start()
    assert start(factor=3) == (63, COMPILED)
    assert len(list((tmp_path / "cache/myoline").iterdir())) == 1


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:900], lambda b: b[:900] + bytes([b[900] ^ 1]) + b[901:]]
)
def test_a_damaged_file_is_compiled_again(start, tmp_path, damage):
    start()
    (stored,) = (tmp_path / "cache/myoline").iterdir()
    stored.write_bytes(damage(stored.read_bytes()))
    assert start() == (42, COMPILED)
    assert start() == (42, [])


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    """Nobody, not even root, can make a folder inside a file."""
    blocked = tmp_path / "cache"
    blocked.touch()
    monkeypatch.setattr(folders, "_BESIDE_PACKAGE", blocked / "package")
    monkeypatch.setattr(folders.platformdirs, "user_cache_path", lambda *_, **__: blocked / "home")
    return blocked


def test_with_no_folder_at_all_it_runs_and_names_the_cure(start, homeless, monkeypatch):
    monkeypatch.setattr(folders.tempfile, "tempdir", str(homeless))
    assert start() == (42, [(notices.NOT_KEPT, True)])


@pytest.mark.skipif(os.name == "nt", reason="Windows keeps its temporary folder in the home")
def test_with_no_home_it_uses_a_temporary_folder_only_while_that_is_private(start, homeless, tmp_path, monkeypatch):
    monkeypatch.setattr(folders.tempfile, "tempdir", str(tmp_path))
    assert start() == (42, COMPILED)
    assert start() == (42, [])
    private = folders.writable_folder()
    private.chmod(0o777)
    assert start() == (42, [(notices.NOT_KEPT, True)])
    private.chmod(0o700)
    private.symlink_to(private.rename(tmp_path / "elsewhere"))
    assert folders.folder_for_code(tmp_path) is None
