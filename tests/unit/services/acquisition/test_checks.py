"""What is refused before anything starts."""

import ctypes
import sys
import time

import numpy as np
import pytest
from tests.support.samples import emg, table

from myoline import MyolineError
from myoline_services.acquisition import checks
from myoline_services.acquisition.checks import check_sources, reads_stdin
from myoline_services.lsl_output.service import check_library
from myoline_services.runtime.retrying import retrying
from myoline_services.settings import Settings


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    x = emg(2, 300).round(3)
    table(tmp_path / "bare.csv", EMG=x[0])
    table(tmp_path / "timed.csv", time_s=np.arange(300) / 1000, EMG=x[0], ECG=x[1])
    np.save(tmp_path / "bare.npy", x.T)
    (tmp_path / "broken.mcap").write_bytes(b"not a run at all")


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        ("bare.csv", {}, "--fs"),
        ("bare.npy", {}, "--fs"),
        ("bare.csv", {"fs": 1e9}, "its rate"),
        ("absent.csv", {}, "no file absent.csv"),
        ("absent.mcap", {}, "absent.mcap"),
        ("broken.mcap", {}, "broken.mcap"),
        ("timed.csv", {"channels": ["x"]}, "no channel 'x'"),
        ("timed.csv", {"reference": ["x"]}, "no channel 'x'"),
        ("timed.csv", {"pedal": "x"}, "no channel 'x'"),
        ("timed.csv", {"stream": "x"}, "no stream 'x'"),
        ("timed.csv", {"shard": 1}, "--shard"),
        ("-", {}, "Standard input.*--fs"),
        (["-", "stdin"], {"fs": 1000}, "named twice"),
        ("stdin", {"fs": 1000, "loop": True}, "--loop"),
        ("sim", {"loop": True}, "--loop"),
        ("sim:x", {}, "whole number"),
        ("lsl:", {}, "name of a stream"),
        ("serial:COM3", {}, "--fs"),
        ("COM3", {"fs": 1000}, "Write serial:COM3"),
        ("/dev/ttyACM99?baud=9600", {"fs": 1000}, "Write serial:/dev/ttyACM99"),
        ("com3.csv", {}, "no file com3.csv"),
        ("serial:", {"fs": 1000}, "needs a port"),
        ("serial:COM3?baud=fast", {"fs": 1000}, "baud=115200"),
        ("brainflow:toaster", {}, "no board"),
        ("brainflow:synthetic", {"channels": ["x"]}, "no channel 'x'"),
    ],
)
def test_refusals(source, settings, message):
    with pytest.raises(MyolineError, match=message):
        check_sources(Settings(source=source, **settings))


def test_good_sources_pass_and_only_this_shards_count():
    settings = Settings(source=["timed.csv", "-", "sim", "absent.csv"], shards=2, reference=["ecg"])
    check_sources(settings)
    assert not reads_stdin(settings)
    assert reads_stdin(settings.model_copy(update={"shard": 1}))


def test_a_large_file_is_left_to_the_service_unless_its_first_rows_tell(monkeypatch):
    monkeypatch.setattr(checks, "_LARGE_BYTES", 100)
    check_sources(Settings(source="bare.npy"))
    with pytest.raises(MyolineError, match="--fs"):
        check_sources(Settings(source="bare.csv"))


@pytest.mark.parametrize(
    "check",
    [check_library, *(lambda s=s: check_sources(Settings(source=s)) for s in ("lsl:a", "brainflow:synthetic"))],
    ids=["lsl-output", "lsl", "brainflow"],
)
def test_a_library_for_another_processor_gives_one_line(monkeypatch, check):
    """The real packages are imported afresh, and the system's loader refuses their compiled code."""
    for name in [name for name in sys.modules if name.startswith(("pylsl", "brainflow"))]:
        monkeypatch.delitem(sys.modules, name)

    def refuse(self, name, *_, **__):
        raise OSError(f"{name}: cannot open shared object file: No such file or directory")

    monkeypatch.setattr(ctypes.CDLL, "__init__", refuse)
    with pytest.raises(MyolineError, match=r"^[^\n]*does not load on this computer[^\n]*$"):
        check()
    for name in [name for name in sys.modules if name.startswith(("pylsl", "brainflow"))]:
        del sys.modules[name]


def test_a_service_that_retries_says_each_fault_once_and_then_starts(monkeypatch, capsys):
    waits, faults = [], ["No file.", "No file.", "No file.", "No rate."]
    monkeypatch.setattr(time, "sleep", waits.append)

    def attempt():
        if faults:
            raise MyolineError(faults.pop(0))
        return "started"

    assert retrying(attempt) == "started"
    assert [line.split(".")[0] for line in capsys.readouterr().err.splitlines()] == ["Error: No file", "Error: No rate"]
    assert waits == [1, 2, 4, 8]
