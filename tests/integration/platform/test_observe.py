"""`observe` and the examples, on real sockets."""

import runpy
import shlex
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest
from tests.support.processes import MYOLINE, Running, free_port, wait_for
from tests.support.runs import summary
from tests.support.tools import ROOT

import myoline
from myoline_services.api import Chunk, observe
from myoline_services.harness.inputs import made_up
from myoline_services.harness.rig import StandInProducer
from myoline_services.launcher.registry import find_platform, registered
from myoline_services.settings import Settings

EXAMPLES = ROOT / "examples" / "python"


def test_programs_read_what_a_plain_up_records_with_the_example_classifier(tmp_path, monkeypatch, capsys):
    out, classifier = tmp_path / "run", shlex.join([sys.executable, str(EXAMPLES / "brake_classifier.py")])
    flags = ["--duration", 10, "--speed", 5, "--method", "hum", "--services", "brake-classifier", "--out", out]
    monkeypatch.setattr(sys, "argv", ["observe.py", "brake"])
    with (
        ThreadPoolExecutor() as pool,
        Running(*MYOLINE, "up", *flags, f"--replace=brake-classifier={classifier}") as up,
    ):
        wait_for(lambda: find_platform().services, "the launcher")
        example = pool.submit(runpy.run_path, EXAMPLES / "observe.py")
        blocks = list(observe("cleaned"))
        example.result()
        assert up.finish() == 0
        assert "recorder (for --out)" in up.output
    changes = [line.split() for line in capsys.readouterr().out.splitlines()]
    recorded = myoline.read(out / "run.mcap", stream="clean")
    np.testing.assert_array_equal(np.hstack([block.signal for block in blocks]), recorded.signal)
    np.testing.assert_allclose(np.hstack([block.time_s for block in blocks]), recorded.time_s)
    assert (blocks[0].channels, {block.gap for block in blocks}) == (recorded.channels, {""})
    [[onset_s, release_s, _]] = np.loadtxt(out / "events.csv", delimiter=",", skiprows=1, ndmin=2)
    pedal_s = recorded.time_s[recorded.other["pedal"] > 0]
    assert (onset_s, release_s) == pytest.approx((pedal_s[0], pedal_s[-1]), abs=0.6)
    assert summary(out)["streams"]["simulated-driver"]["brakings"] == 1
    assert [(float(words[0]), words[2]) for words in changes[-3:]] == [
        (onset_s, "BRAKE"),
        (release_s, "NO_BRAKE"),
        (9.999, "UNKNOWN"),
    ]


class Denoiser:
    """It stands in for one on a thread, with 20 chunks of each of two streams."""

    def __init__(self, settings, ends):
        self._outlet, self._closed = StandInProducer("denoiser", "brake-classifier", settings), threading.Event()
        for name in ("left", "right"):
            for seq in range(20 + ends):
                self._outlet.offer(made_up("denoiser", name, seq, Chunk.END if seq == 20 else Chunk.DATA))
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def _serve(self):
        while not self._closed.wait(0.005):
            self._outlet.serve(time.monotonic())
            self._outlet.flush(time.monotonic())
        self._outlet.socket.close()

    def close(self):
        self._closed.set()
        self._thread.join()


@pytest.fixture
def address():
    return f"tcp://127.0.0.1:{free_port()}"


def test_streams_are_read_together_or_by_name(address):
    with closing(Denoiser(Settings(address=address), ends=True)):
        assert {(block.stream, len(block.time_s)) for block in observe(address=address)} == {
            ("left", 200),
            ("right", 200),
        }
        assert [block.stream for block in observe(address=address, stream="right")] == ["right"]
        with pytest.raises(myoline.MyolineError, match=r"no stream 'middle'.*left, right"):
            list(observe(address=address, stream="middle"))


def test_the_example_prints_the_cleaned_signal(address, monkeypatch, capsys):
    monkeypatch.setenv("MYOLINE_ADDRESS", address)
    monkeypatch.setattr(sys, "argv", ["observe.py", "cleaned"])
    with closing(Denoiser(Settings(), ends=True)):
        runpy.run_path(EXAMPLES / "observe.py")
    assert capsys.readouterr().out.count("0.000 to 0.199 s peaks") == 2


def test_no_answer_is_an_error_before_and_in_mid_stream(address):
    with pytest.raises(myoline.MyolineError, match=f"did not answer at {address}.*Start `myoline up`"):
        next(observe(address=address, timeout_s=0.1))
    with closing(Denoiser(Settings(address=address), ends=False)):
        blocks = observe(address=address, timeout_s=1)
        next(blocks)
    with pytest.raises(myoline.MyolineError, match="streams have not ended"):
        list(blocks)


def test_a_launcher_that_stops_ends_the_loop_with_a_warning(address):
    settings = Settings(address=address, services=["denoiser"])
    with registered(settings), closing(Denoiser(settings, ends=False)):
        with pytest.raises(myoline.MyolineError, match="without the brake-classifier"):
            next(observe("brake"))
        blocks = observe()
        next(blocks)
    with pytest.warns(myoline.MyolineWarning, match="stopped before its streams had ended"):
        assert len(list(blocks)) == 1  # the other stream's
