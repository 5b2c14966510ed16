"""`myoline export`, and `myoline info` on a run's folder."""

import json
from pathlib import Path

import numpy as np
import pytest
from tests.support.recorded import EVENT, FIRST_S, FS, N_SAMPLES, record
from typer.testing import CliRunner

import myoline
from myoline.io.run.container import RunWriter
from myoline.io.writer import WRITERS
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import pack
from myoline_services.cli.main import app

RELEASED = Path(__file__).parents[2] / "fixtures" / "v1" / "run"
pytestmark = pytest.mark.filterwarnings("ignore::myoline.MyolineWarning")


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    return folder, record(folder, names=("left", "right"))


@pytest.mark.parametrize("suffix", [suffix for suffix in WRITERS if suffix not in (".c3d", ".xlsx")])
def test_the_export_has_each_cleaned_sample_at_its_inputs_time(recorded, tmp_path, suffix):
    folder, x = recorded
    done = run("export", folder, "-o", target := tmp_path / f"out{suffix}", "--stream", "right")
    assert "lost 0.502 s" in done.stderr  # a gap of 500 samples, and two NaN inside a chunk
    assert "at 1000 Hz, in uV." in done.stdout
    back = myoline.read(target)
    np.testing.assert_allclose(back.signal, x, atol=1e-3 if suffix == ".edf" else 1e-7)
    np.testing.assert_allclose(back.time_s, FIRST_S + np.arange(N_SAMPLES) / FS, atol=1e-6)
    if suffix != ".sto":  # which has no place for them
        assert [(event.label, round(event.onset_s, 6)) for event in back.events] == [("stim", FIRST_S + EVENT / FS)]


@pytest.mark.parametrize("part", ["clean", "input"])
def test_the_first_releases_run_is_exported_with_its_pedal(tmp_path, part):
    run("export", RELEASED, "-o", tmp_path / "out.xlsx", "--part", part)
    back, own = myoline.read(tmp_path / "out.xlsx"), myoline.read(RELEASED / "run.mcap", stream=part)
    np.testing.assert_allclose(back.signal, own.signal, rtol=1e-7)
    np.testing.assert_array_equal(back.other["pedal"], own.other["pedal"])


def test_an_export_that_cannot_be_right_is_refused_and_writes_nothing(recorded, tmp_path):
    (folder, _), out = recorded, ("-o", tmp_path / "out.csv")
    for words, message in [
        ((folder, *out), "has 2 streams. Pass --stream with one of: left, right"),
        ((folder, *out, "--stream", "arm"), "no stream 'arm'"),
        ((folder, *out, "--stream", "left", "--part", "truth"), "holds no truth"),
        ((folder, "-o", tmp_path / "out.c3d", "--stream", "left"), "C3D"),
        ((folder, "-o", folder / "events.csv", "--stream", "left"), "events.csv"),
        ((tmp_path, *out), "is not a recorded run"),
    ]:
        with pytest.raises(myoline.MyolineError, match=message):
            run("export", *words)
    assert not list(tmp_path.iterdir())


def test_an_export_never_replaces_the_recording_that_was_played(recorded, tmp_path):
    (source := tmp_path / "left.csv").write_text("raw", encoding="utf-8")
    with pytest.raises(myoline.MyolineError, match=r"may be the recording.*left-clean\.csv"):
        run("export", recorded[0], "-o", source, "--stream", "right")
    assert source.read_text(encoding="utf-8") == "raw"


@pytest.mark.parametrize("command", [(), ("up",), ("view",), ("models", "push")])
def test_the_help_shows_no_value_for_a_flag_that_takes_none(command):
    assert "bool" not in run(*command, "--help").stdout.lower()


@pytest.mark.parametrize(("clock_s", "reason"), [(0.0, "the time starts again"), (0.1, "the time goes on")])
def test_info_says_truly_what_the_time_does_at_a_new_trial(tmp_path, clock_s, reason):
    writer, samples = RunWriter(tmp_path / "run.mcap"), pack(np.random.default_rng(0).normal(size=(1, 100)))
    for seq in range(2):
        chunk = Chunk(stream=Stream(id="leg", fs=FS, channels=["a"]), seq=seq, first_sample=100 * seq, n_samples=100)
        chunk.samples = chunk.cleaned.samples = samples
        chunk.clock_s, chunk.new_trial = seq * clock_s, bool(seq)
        writer.add("denoiser", chunk)
    writer.close()
    assert reason in " ".join(run("info", tmp_path).stdout.split())


def test_a_run_of_the_sample_is_called_simulated(tmp_path):
    record(tmp_path, channels=("sim_tibialis", "sim_soleus"))
    assert "simulated stream leg" in run("export", tmp_path, "-o", tmp_path / "out.npz").stdout


@pytest.mark.parametrize("name", ["run.mcap", "trial.edf", "events.xlsx"])
def test_brakings_are_not_written_over_or_as_another_format(tmp_path, name):
    (out := tmp_path / name).write_bytes(b"kept")
    with pytest.raises(myoline.MyolineError, match="written as CSV"):
        run("brake", RELEASED, "--model", tmp_path, "-o", out)
    assert out.read_bytes() == b"kept"


def test_info_takes_a_folder(recorded):
    assert "5 simulated channels, 2.000 s at 1000 Hz, method auto, 0 gaps, 1 braking" in run("info", RELEASED).stdout
    of_folder, of_file = (json.loads(run("info", path, "--json").stdout) for path in (RELEASED, RELEASED / "run.mcap"))
    assert of_folder.pop("run")["streams"]["simulated"]["brakings"] == 1
    assert of_folder == of_file
    assert "summary.json is missing" in run("info", recorded[0]).stdout


@pytest.mark.parametrize(("out", "written"), [("one.csv", "one.csv"), ("batch", "batch/run.csv")])
def test_clean_takes_a_runs_folder_for_its_run_alone(tmp_path, out, written):
    assert run("clean", RELEASED, "-o", tmp_path / out, "--method", "none").exit_code == 0
    np.testing.assert_allclose(myoline.read(tmp_path / written).signal, myoline.read(RELEASED).signal, rtol=1e-6)
