"""The rules of other systems that can be checked on any. tests/integration/windows runs the rest."""

import io
import shlex
import sys
from pathlib import Path, PureWindowsPath

import pytest

from myoline import MyolineError, system
from myoline.atomic import atomic_path


@pytest.fixture
def as_on_windows(monkeypatch):
    monkeypatch.setattr(system, "WINDOWS", True)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"C:\Python\python.exe lab\new.py", [r"C:\Python\python.exe", r"lab\new.py"]),
        (
            r'"C:\Program Files\node.exe" --in="D:\my data\" x',
            [r"C:\Program Files\node.exe", "--in=D:\\my data\\", "x"],
        ),
        (r"C:\O'Neil\python C:\O'Neil\a.py", [r"C:\O'Neil\python", r"C:\O'Neil\a.py"]),
        (r"python 'C:\my data\a.py' \\server\share", ["python", r"C:\my data\a.py", r"\\server\share"]),
    ],
)
def test_a_windows_command_keeps_its_backslashes(as_on_windows, text, words):
    assert system.split_command(text) == words
    awkward = [*words, "", 'it\'s "so"', "'"]
    assert system.split_command(shlex.join(awkward)) == awkward
    with pytest.raises(ValueError, match="quotation"):
        system.split_command(f'{text} "open')


@pytest.mark.parametrize("name", ["nul", "AUX.csv", r"com1\a.csv", "10:30.csv", "what?.csv", "trial.", r"a \b.csv"])
def test_names_that_windows_would_lose_or_hide_are_refused(as_on_windows, name):
    assert system.name_fault(PureWindowsPath(r"C:\data", name))


@pytest.mark.parametrize("name", [r"C:\data\auxiliary.csv", r"..\a.aux", r"\\server\share\com10.csv", "C:Ω.csv"])
def test_other_names_are_allowed(as_on_windows, name):
    assert not system.name_fault(PureWindowsPath(name))


def test_a_refused_name_writes_nothing(as_on_windows, tmp_path):
    with pytest.raises(MyolineError, match="Choose another name"), atomic_path(tmp_path / "10:30.csv"):
        pass
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("refusals", "kept"), [(2, b"new"), (99, b"old")])
def test_a_file_that_is_open_elsewhere_is_waited_for_and_never_lost(
    as_on_windows, monkeypatch, tmp_path, refusals, kept
):
    real, left = Path.replace, [refusals]

    def busy(source, target):
        left[0] -= 1
        if left[0] >= 0:
            raise PermissionError(13, "Access is denied")
        return real(source, target)

    monkeypatch.setattr(Path, "replace", busy)
    monkeypatch.setattr(system.time, "sleep", lambda _: None)
    (target := tmp_path / "out.csv").write_bytes(b"old")
    complaint = ""
    try:
        with atomic_path(target) as draft:
            draft.write_bytes(b"new")
    except MyolineError as error:
        complaint = str(error)
    assert ("Excel" in complaint) == (kept == b"old")
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("out.csv", kept)]


def test_a_folder_that_cannot_be_replaced_is_put_back(monkeypatch, tmp_path):
    real = system.replace

    def fail_on_the_draft(source, target):
        if (source / "new").exists():
            raise OSError(5, "Input/output error")
        real(source, target)

    monkeypatch.setattr(system, "replace", fail_on_the_draft)
    (tmp_path / "model" / "old").mkdir(parents=True)
    with pytest.raises(MyolineError, match="Input/output"), atomic_path(tmp_path / "model") as draft:
        (draft / "new").mkdir(parents=True)
    assert [path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*")] == ["model", "model/old"]


def test_a_letter_that_the_code_page_lacks_is_escaped(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(written := io.BytesIO(), "cp1252"))
    system.escape_unprintable_output()
    print("5 µV Ω", end="", flush=True)
    assert written.getvalue() == b"5 \xb5V \\u03a9"


@pytest.mark.skipif(system.WINDOWS, reason="Windows has no file modes")
def test_a_folder_that_others_can_enter_is_not_used(monkeypatch, tmp_path):
    monkeypatch.setattr(system.tempfile, "tempdir", str(tmp_path))
    system.user_folder().chmod(0o777)
    with pytest.raises(PermissionError):
        system.user_folder()
