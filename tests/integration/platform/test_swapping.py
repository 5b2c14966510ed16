"""Services of one's own: the examples, and `myoline check-service`."""

import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from filelock import FileLock
from scipy import signal as sps
from tests.support.processes import MYOLINE, free_port
from tests.support.runs import assert_whole, summary
from typer.testing import CliRunner

import myoline
from myoline.io.run.container import RunWriter
from myoline.wire.messages_pb2 import Chunk
from myoline_services.cli.check_service import app
from myoline_services.harness.inputs import made_up
from myoline_services.harness.rig import Rig, rig_settings
from myoline_services.lsl_output.service import LOOPBACK_CONFIG
from myoline_services.topology import SERVICES

EXAMPLES = Path(__file__).parents[3] / "examples"
BROKEN = [sys.executable, str(Path(__file__).with_name("broken_denoiser.py"))]


def check(service, *command, timeout_s=20, code=0):
    done = CliRunner().invoke(
        app, [service, "--timeout", str(timeout_s), "--", *map(str, command)], catch_exceptions=False
    )
    assert done.exit_code == code, done.output
    return done.stdout


@pytest.fixture(params=["python", "javascript"])
def example(request, tmp_path_factory):
    if request.param == "python":
        return [sys.executable, str(EXAMPLES / "python" / "denoiser.py")]
    if not shutil.which("npm"):
        pytest.skip("the JavaScript example needs Node.js and npm")
    with FileLock(tmp_path_factory.getbasetemp().parent / "npm.lock"):
        if not (EXAMPLES / "javascript" / "node_modules" / "zeromq").exists():
            subprocess.run(["npm", "install", "--no-audit", "--no-fund"], cwd=EXAMPLES / "javascript", check=True)
    return ["node", str(EXAMPLES / "javascript" / "denoiser.js")]


def test_an_example_runs_in_the_real_pipeline(cli, example, tmp_path):
    replace = ("--replace", f"denoiser={shlex.join(example)}")
    cli("up", "--duration", 8, "--speed", 0, *replace, "--out", tmp_path, "--port", free_port())
    assert_whole(tmp_path, {"simulated-driver": 8000})
    assert summary(tmp_path)["streams"]["simulated-driver"]["method"].endswith("-highpass")
    noisy, cleaned = (myoline.read(tmp_path / "run.mcap", stream=part).signal for part in ("input", "clean"))
    np.testing.assert_allclose(cleaned, sps.lfilter(*sps.butter(1, 20, "highpass", fs=1000), noisy), atol=1e-3)


def test_an_example_keeps_the_contract(example):
    report = check("denoiser", *example)
    assert ("All 10 checks passed" in report, "Note:" in report) == (True, False), report


def test_a_classifier_that_brakes_in_a_gap_fails(cli):
    example = (EXAMPLES / "python" / "brake_classifier.py").read_text(encoding="utf-8")
    broken = example.replace("Brake.UNKNOWN", "Brake.BRAKE")
    report = cli("check-service", "brake-classifier", "--", sys.executable, "-c", broken, code=1).stdout
    assert "FAIL  meaning:" in report
    assert "It answered `brake` in the gap at sample 6700." in report


@pytest.mark.parametrize("service", SERVICES)
def test_a_built_in_service_keeps_the_contract(service, monkeypatch):
    monkeypatch.setenv("LSLAPICFG", str(LOOPBACK_CONFIG))
    report = check(service, *MYOLINE, "serve", service)
    assert ("checks passed." in report, "Note:" in report) == (True, False), report


@pytest.mark.parametrize(
    ("fault", "name", "words"),
    [
        ("short output", "credit", "cleaned samples do not match"),
        ("ignores credit", "credit", "on a credit of 5"),
        ("overwrites its input", "order", "not its own"),
        ("keeps no log", "resending", "got fewer"),
        ("acknowledges at once", "acknowledgement", "A crash would lose them"),
        ("never acknowledges", "acknowledgement", "did not acknowledge"),
        ("cannot restart", "restart", "It stopped"),
        ("dies on garbage", "bad messages", "code 3"),
    ],
)
def test_a_broken_service_fails_the_right_check(tmp_path, fault, name, words):
    report = check("denoiser", *BROKEN, fault, tmp_path / "pid", timeout_s=5, code=1)
    assert f"FAIL  {name}:" in report
    assert words in report


def test_one_bad_stream_becomes_gaps_and_the_other_goes_on(tmp_path):
    with Rig("denoiser", [*BROKEN, "chokes on one stream"], rig_settings("denoiser", tmp_path), 120) as rig:
        for seq in range(20):
            for name in ("first", "second"):
                rig.producers["rl-agent"].offer(made_up("rl-agent", name, seq))
        rig.until(lambda: rig.acknowledged() and rig.status and rig.status.problem, "no answer")
        outputs = rig.consumers["metrics"].chunks
        assert [chunk.kind for chunk in outputs["first", 1]] == [Chunk.GAP] * 20
        assert [chunk.kind for chunk in outputs["second", 1]] == [Chunk.DATA] * 20
        assert "cursed" in rig.status.problem


def test_idle_streams_are_evicted_and_their_places_reused(tmp_path):
    settings = rig_settings("contamination", tmp_path, idle_s=1, max_streams=2)
    with Rig("contamination", [*MYOLINE, "serve", "contamination"], settings, 120) as rig:
        producer = rig.producers["acquisition"]
        for name in "abc":
            producer.offer(made_up("acquisition", name, 0))
        rig.until(lambda: rig.status and rig.status.counters["evicted"] == 2, "no eviction")
        assert (rig.status.streams, rig.status.counters["refused_too_many_streams"]) == (0, 1)
        rig.consumers["rl-agent"].sequencer.streams.clear()
        producer.offer(made_up("acquisition", "d", 0))
        rig.until(lambda: ("d", 1) in rig.consumers["rl-agent"].chunks, "no room was made")


@pytest.mark.parametrize("n_lost", [30, 10_000])
def test_the_denoiser_marks_a_gap_and_goes_on_aligned(tmp_path, n_lost):
    chunks = [made_up("rl-agent", "s", seq, {50: Chunk.GAP, 150: Chunk.END}.get(seq, Chunk.DATA)) for seq in range(151)]
    chunks[50].n_samples = n_lost
    for chunk in chunks[51:]:
        chunk.first_sample += n_lost - 10
    with Rig("denoiser", [*MYOLINE, "serve", "denoiser"], rig_settings("denoiser", tmp_path, method="hum"), 120) as rig:
        for chunk in chunks:
            rig.producers["rl-agent"].offer(chunk)
        rig.until(rig.acknowledged, "no answer")
        writer = RunWriter(tmp_path / "run.mcap")
        for chunk in rig.consumers["metrics"].chunks["s", 1]:
            writer.add("denoiser", chunk)
        writer.close()
    noisy, cleaned = (myoline.read(tmp_path / "run.mcap", stream=part).signal for part in ("input", "clean"))
    assert np.isnan(noisy).sum() == 2 * n_lost
    np.testing.assert_array_equal(np.isnan(cleaned), np.isnan(noisy))
    assert np.corrcoef(noisy[0, -900:], cleaned[0, -900:])[0, 1] > 0.9
