"""`myoline up`, with real processes and a real Redis."""

import csv
import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from tests.support.processes import MYOLINE, RedisServer, Running, free_port
from tests.support.runs import assert_whole, chunks_of, summary, wait_for_progress

import myoline
from myoline.brake.simulator import SimulatedDriver
from myoline.io.run.container import RunReader, RunWriter
from myoline.models.store import open_store
from myoline.scoring.run_diff import first_difference

MUSCLES = (
    "TibialisAnteriorMuscle,GastrocnemiusMedialHead,GastrocnemiusLateralHead,RectusFemorisMuscle,AdductorMagnusMuscle"
)


def events(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def noisy_run(cli, tmp_path_factory):
    out = tmp_path_factory.mktemp("noisy")
    noise = ("--contaminate", "mains,ecg", "--snr", 3)
    cli("up", "--duration", 12, "--speed", 0, *noise, "--out", out, "--port", free_port(), "--models-dir", out / "m")
    return out


@pytest.mark.parametrize(("method", "chunk_ms"), [("auto", 10), ("supdqn", 37)])
def test_several_files_at_once_come_out_as_clean_gives_them(cli, tmp_path, method, chunk_ms):
    rng = np.random.default_rng(0)
    signals = {"arm": (rng.normal(2000, 30, (3, 5123)), 1259.259), "=leg": (rng.normal(0, 1e-4, (1, 9001)), 2000)}
    signals["hand"] = rng.normal(0, 5, (2, 8000)), 2000  # at the leg's rate, so the two share their model calls
    signals["arm"][0][1, 700:900] = np.nan
    for name, (signal, fs) in signals.items():
        signal += 2 * np.nanstd(signal) * np.sin(2 * np.pi * 60 * np.arange(signal.shape[1]) / fs)
        np.savez(tmp_path / f"{name}.npz", signal=signal, fs=fs)
    out, options = tmp_path / "run", ("--speed", 0, "--method", method, "--chunk-ms", chunk_ms, "--port", free_port())
    with RedisServer(tmp_path) as redis:
        shown = cli("up", *tmp_path.glob("*.npz"), *options, "--out", out, "--redis", redis.url)
        store = open_store(redis.url)
        assert set(summary(out)["models"]) <= {f"{kind}@{store.index(kind).current}" for kind in store.kinds()}
    assert_whole(out, {"arm": 5123, "=leg": 9001, "hand": 8000})
    for name, (signal, fs) in signals.items():
        np.testing.assert_array_equal(myoline.read(out / "run.mcap", stream=name).signal, signal.astype("f"))
        cleaned = myoline.read(out / "run.mcap", stream=f"{name}/clean").signal
        np.testing.assert_array_equal(cleaned, myoline.clean(signal, fs, method).astype("f"))
        assert name in shown.stdout
    assert "brak" not in (shown.stdout + shown.stderr).replace("brake-classifier", "")  # none was asked for
    assert {chunk.brake.state for chunk in chunks_of(out, "brake-classifier")} == {0}


def test_contamination_is_exact_and_the_simulated_presses_are_found(noisy_run):
    noisy, truth, cleaned = (myoline.read(noisy_run / "run.mcap", stream=s) for s in ("input", "truth", "clean"))
    driver = SimulatedDriver()
    signal, pedal = driver.read(12_000)
    np.testing.assert_array_equal(truth.signal, signal.astype("f"))
    np.testing.assert_allclose(20 * np.log10(driver.rms / (noisy.signal - truth.signal).std(axis=1)), 3, atol=0.01)
    assert np.std(cleaned.signal - truth.signal) < 0.5 * np.std(noisy.signal - truth.signal)
    presses_s = np.flatnonzero(np.diff(pedal.astype(int)) == 1) / 1000
    onsets_s = [float(event["onset_s"]) for event in events(noisy_run / "events.csv")]
    np.testing.assert_allclose(onsets_s, presses_s, atol=0.5)


def test_a_replay_is_identical_with_or_without_the_truth(noisy_run, myoline_replay, tmp_path):
    blind = RunWriter(tmp_path / "blind.mcap")
    for service, chunk in RunReader(noisy_run / "run.mcap"):
        chunk.ClearField("truth")
        blind.add(service, chunk)
    blind.close()
    for source in (noisy_run / "run.mcap", tmp_path / "blind.mcap"):
        again = myoline_replay.platform(source)
        assert first_difference(noisy_run / "run.mcap", again, tolerance=0) is None
        assert (again.parent / "events.csv").read_text() == (noisy_run / "events.csv").read_text()
    assert not any(chunk.truth.ByteSize() for chunk in chunks_of(again.parent, "denoiser"))


@pytest.mark.parametrize(("service", "field"), [("denoiser", "cleaned"), ("brake-classifier", "brake")])
def test_one_service_fed_a_run_gives_what_was_recorded(noisy_run, myoline_replay, service, field):
    outputs = myoline_replay.service(noisy_run / "run.mcap", service)
    assert [getattr(c, field) for c in outputs] == [getattr(c, field) for c in chunks_of(noisy_run, service)]


def test_a_real_drive(cli, data, tmp_path):
    drive, *others = sorted((data / "driving").glob("*.mat"), key=lambda path: path.stem[-1] != "2")
    reading, model, out = ("--fs", 1000, "--channels", MUSCLES), tmp_path / "model", tmp_path / "run"
    cli("train", "brake", *others, *reading, "--pedal", "PedalInput", "-o", model, timeout=600)
    shown = cli("up", drive, *reading, "--speed", 0, "--out", out, "--brake-model", model, "--port", free_port())
    counted = re.findall(r"brakings (\S+)", shown.stdout)[-1]
    assert counted == str(len(events(out / "events.csv"))) or counted.endswith("+")
    recording = myoline.read(drive, fs=1000, channels=MUSCLES.split(","))
    assert_whole(out, {drive.stem: 148_000})
    cleaned = myoline.read(out / "run.mcap", stream="clean").signal
    np.testing.assert_array_equal(cleaned, myoline.clean(recording.signal, 1000).astype("f"))
    press_s = np.argmax(recording.other["PedalInput"] > 2.5) / 1000
    assert any(press_s - 0.5 < float(event["onset_s"]) < press_s for event in events(out / "events.csv"))
    assert len(events(out / "events.csv")) <= 3
    cli("brake", drive, *reading, "--model", model, "-o", tmp_path / "events.csv")
    assert events(tmp_path / "events.csv") == events(out / "events.csv")


def test_the_wheel_runs_outside_the_checkout(tmp_path):
    site, checkout = tmp_path / "site", Path(__file__).parents[3]
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "install", "--no-deps", "--no-build-isolation", "--target", site, checkout], check=True)
    assert {path.name for path in site.iterdir() if "-info" not in path.name} == {"bin", "myoline", "myoline_services"}
    tracked = {path.relative_to(checkout / "services") for path in (checkout / "services").rglob("*.*")}
    assert all((site / path).exists() for path in tracked if path.suffix not in (".pyc", ".kernel"))
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}, "check": True, "capture_output": True}
    assert (
        str(site).encode() in subprocess.run([sys.executable, "-c", "import myoline; print(myoline)"], **options).stdout
    )
    up = ["up", "--duration", "2", "--speed", "0", "--out", "run", "--port", str(free_port())]
    subprocess.run([sys.executable, next((site / "bin").iterdir()), *up], **options)
    assert_whole(tmp_path / "run", {"simulated-driver": 2000})
    shutil.rmtree(site)


def test_ctrl_c_ends_a_live_run_and_leaves_no_process(tmp_path):
    with Running(*MYOLINE, "up", "--out", tmp_path, "--port", free_port()) as up:
        wait_for_progress(tmp_path)
        services = up.process.children(recursive=True)
        assert sum("serve" in child.cmdline() for child in up.process.children()) == 8
        assert up.interrupt() == 0
    assert not any(service.is_running() for service in services)
    assert summary(tmp_path)["streams"]["simulated-driver"]["samples"] >= 1000


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.csv"], "missing.csv"),
        (["--port", "{busy}"], "another --port"),
        (["--redis", "redis://127.0.0.1:{free}"], "Redis"),
        (["--method", "magic"], "bandpass-notch"),
        (["--contaminate", "hiss"], "mains60"),
        (["--brake-model", "nowhere"], "myoline train"),
        (["--speed", "-1"], "--speed"),
        (["--replace", "denoiser"], "--replace"),
        (["--replace", "denoiser=no-such-program"], "no-such-program"),
    ],
)
def test_a_bad_start_is_one_clear_line(cli, tmp_path, arguments, words):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        filled = [argument.format(busy=busy.getsockname()[1], free=free_port()) for argument in arguments]
        [line] = cli("up", "--port", free_port(), *filled, "--out", tmp_path / "run", code=1).stderr.splitlines()
    assert words in line
    assert not (tmp_path / "run" / "run.mcap").exists()  # so the corrected command can use the same folder


def test_an_earlier_run_is_not_overwritten(cli, noisy_run):
    before = (noisy_run / "run.mcap").read_bytes()
    assert "another --out" in cli("up", "--out", noisy_run, code=1).stderr
    assert (noisy_run / "run.mcap").read_bytes() == before
