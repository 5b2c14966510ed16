"""`myoline analyse` and the stored facts, run in this process."""

import hashlib
import json
import os
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from tests.support.samples import emg, table
from typer.testing import CliRunner

import myoline
from myoline.cleaning.methods_text import methods_text
from myoline.models.artefact import Artefact
from myoline.models.cache import SHIPPED
from myoline_services.cli.main import app

pytestmark = pytest.mark.filterwarnings("ignore::myoline.MyolineWarning")
SAMPLE = np.arange(6000)
GATE = np.where((SAMPLE % 1000 >= 400) & (SAMPLE % 1000 < 700), 1, 0.03)
HUM = np.sin(2 * np.pi * 50 * SAMPLE / 1000)


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    """Six bursts of RMS 1 mV on a clock from 20 s, and a maximum of 4000 uV."""
    monkeypatch.chdir(tmp_path)
    Path("in/day2").mkdir(parents=True)
    muscles = {"TA (mV)": emg(1, 6000)[0] * GATE + HUM, "SOL (mV)": emg(1, 6000, seed=1)[0] * GATE + HUM}
    table(Path("in/=walk.csv"), time=20 + SAMPLE / 1000, **muscles, marker=1 * (SAMPLE % 1000 == 100))
    table(Path("in/day2/trials.csv"), time=SAMPLE % 3000 / 1000, **muscles)
    table(Path("max.csv"), time=SAMPLE / 1000, **{"ta (uV)": 4000 * np.sqrt(2) * np.sin(2 * np.pi * 0.08 * SAMPLE)})


def run(words, code=0):
    done = CliRunner().invoke(app, words.split(), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done.output


def facts(name):
    stored = json.loads(Path(f"{name}.myoline.json").read_text())
    assert (stored["version"], stored["release"]) == (1, metadata.version("myoline"))
    assert stored["output_sha256"] == hashlib.sha256(Path(name).read_bytes()).hexdigest()
    assert Path.cwd().name not in json.dumps(stored)
    return stored


def test_a_study_gives_one_table_and_a_report_each_though_a_file_is_bad():
    Path("in/bad.csv").write_text("nothing here")
    Path("in/day2/gait.tdf").write_bytes(b"\0")
    said = run("analyse in -o out", code=1)
    assert "2 analysed, 0 skipped as finished, 1 failed" in said
    assert "Passed over day2/gait.tdf: gait.tdf is by its suffix a BTS TDF file" in said
    summary, bursts = pd.read_csv("out/summary.csv"), pd.read_csv("out/bursts.csv")
    assert summary.file.tolist() == ["'=walk.csv"] * 2 + ["day2/trials.csv"] * 4
    assert (summary.trial.tolist(), summary.n_bursts.tolist()) == ([0, 0, 0, 1, 0, 1], [6, 6, 3, 3, 3, 3])
    np.testing.assert_allclose(summary.first_onset_s, [20.4] * 2 + [0.4] * 4, atol=0.02)
    np.testing.assert_allclose(summary.active_percent, 30, atol=3)
    np.testing.assert_allclose(summary.rms, np.sqrt(0.3), rtol=0.12)
    np.testing.assert_allclose(summary.removed_power_percent, 100 * 0.5 / 0.8, atol=5)
    assert summary.noise.str.startswith("hum").all()
    assert (summary.snr_out_db > summary.snr_in_db + 10).all()
    walk = myoline.read("in/=walk.csv")
    alone = myoline.bursts(walk, clean="offline").table()
    np.testing.assert_allclose(bursts[["onset_s", "rms"]][:12].T, [alone["onset_s"], alone["rms"]], rtol=1e-6)
    slopes = myoline.fatigue(walk, clean="offline").mdf_trend.slope[:, 0]
    np.testing.assert_allclose(summary.mdf_slope_hz_per_s[:2], slopes, rtol=1e-6)
    stored, own = facts("out/summary.csv"), facts("out/day2/trials.html")
    assert (stored["failed"], stored["files"]["day2/trials.csv"]) == (["bad.csv"], own)
    version = Artefact.load(SHIPPED / "offline").version
    assert (own["method"], own["models"]["offline"]) == ("offline", {"version": version, "is_shipped": True})
    assert f"offline@{version}" in Path("out/day2/trials.html").read_text(encoding="utf-8")


def test_per_cent_of_a_maximum_and_cycles_where_a_file_allows_them():
    said = run("analyse in -o out --method bandpass-notch --mvc max.csv --cycles 1")
    assert "trials.csv: No cycles" in said
    assert "No maximum contraction has a channel named: SOL (mV)" in said
    summary, cycles = pd.read_csv("out/summary.csv"), pd.read_csv("out/cycles.csv")
    is_ta = summary.channel == "TA (mV)"
    np.testing.assert_allclose(summary.mvc, np.where(is_ta, 4, np.nan), rtol=0.05)
    np.testing.assert_allclose(summary.peak_percent_mvc, 100 * summary.envelope_peak / summary.mvc, rtol=1e-6)
    np.testing.assert_array_equal(summary.n_cycles, [5, 5] + [np.nan] * 4)
    assert summary.problems[2:].str.contains("No cycles").all()
    np.testing.assert_allclose(cycles.mean_percent_mvc[[45, 85]], [25, 1], atol=4)  # within a burst, and at rest
    with_cycles, without = (methods_text(facts(f"out/{name}.html")) for name in ("=walk", "day2/trials"))
    assert ("of the cycle" in with_cycles, "of the cycle" in without, "(max.csv)" in without) == (True, False, True)


def test_evoked_responses_are_protected_and_measured():
    signal = 0.01 * emg(1, 6000)[0] + 0.2 * HUM
    for stimulus in range(1000, 5500, 1000):
        signal[stimulus + 20 : stimulus + 60] += np.sin(2 * np.pi * np.arange(40) / 40)
    table(Path("tms.csv"), time=SAMPLE / 1000, emg=signal, marker=1 * (SAMPLE % 1000 == 0) * (SAMPLE > 0))
    run("analyse tms.csv -o out --method highpass --evoked 1 --response-ms 15:80")
    (row,) = pd.read_csv("out/summary.csv").itertuples()
    assert (row.n_stimuli, row.n_responses, len(pd.read_csv("out/evoked.csv"))) == (5, 5, 5)
    assert (row.evoked_peak_to_peak, row.evoked_latency_ms) == (pytest.approx(2, abs=0.1), pytest.approx(21, abs=2))
    assert row.envelope_peak == pytest.approx(np.sqrt(20 / 150), rel=0.15)  # the high-pass would take half of it
    assert "from -5 to 80 ms around each event" in methods_text(facts("out/tms.html"))


def test_a_rerun_skips_what_is_finished_and_leaves_no_outdated_table():
    assert "2 analysed" in run("analyse in -o in --method none --cycles 1 --mvc max.csv")
    first = Path("in/summary.csv").read_bytes()
    assert "0 analysed, 2 skipped" in run("analyse in -o in --method none --cycles 1 --mvc max.csv")
    assert Path("in/summary.csv").read_bytes() == first
    os.utime("max.csv", (1, 1))
    assert "2 analysed" in run("analyse in -o in --method none --cycles 1 --mvc max.csv")
    assert "2 analysed" in run("analyse in -o in --method none")
    assert not list(Path("in").glob("cycles*"))
    Path("in/summary.csv").write_bytes(first + b"my own row")
    with pytest.raises(myoline.MyolineError, match="has been edited"):
        run("analyse in -o in --method none")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("-o all.csv", "Name a folder"),
        ("-o out --until off", "needs --cycles"),
        ("-o out --evoked a --response-ms 60:15", "a later stop"),
        ("-o out --window-ms nan", "above 0"),
        ("-o out --mvc absent.csv", "absent.csv"),
        ("-o out --method best", "no method"),
        ("-o .", "which Myoline did not write"),
    ],
)
def test_a_refusal_comes_before_any_work(words, message):
    Path("summary.csv").write_text("my own")
    before = sorted(Path().rglob("*"))
    with pytest.raises(myoline.MyolineError, match=message):
        run(f"analyse in {words}")
    assert (sorted(Path().rglob("*")), Path("summary.csv").read_text()) == (before, "my own")


def test_a_label_that_no_file_has_is_an_error():
    with pytest.raises(myoline.MyolineError, match="--cycles could be done for no file"):
        run("analyse in/=walk.csv -o out --method none --cycles heel")


def test_clean_stores_what_was_run_beside_each_output():
    how = "--method bandpass-notch --option low_hz=10 --option notch_hz=50,100 --protect 1:1.5"
    run(f"clean {Path('max.csv').absolute()} -o one.edf --report one.html {how} --model {SHIPPED / 'judge'}")
    run(f"clean max.csv -o many/ {how}")
    one, page, many = (facts(name) for name in ("one.edf", "one.html", "many/max.csv"))
    assert one["input"] == page["input"] == many["input"]
    assert one["input"]["sha256"] == hashlib.sha256(Path("max.csv").read_bytes()).hexdigest()
    assert many["settings"] == {"low_hz": 10, "high_hz": 450, "order": 4, "notch_hz": [50, 100], "notch_q": 30}
    assert [own["models"]["judge"]["is_shipped"] for own in (one, many)] == [False, True]
    text = methods_text(page)
    assert "band-pass from 10 to 450 Hz (order 4) and notches at 50, 100 Hz (Q = 30)" in text
    assert ("from 1 to 1.5 s after" in text, text in Path("one.html").read_text(encoding="utf-8")) == (True, True)
    Path("many/max.csv.myoline.json").unlink()
    assert "1 cleaned" in run(f"clean max.csv -o many/ {how}")


def test_another_release_cleans_a_finished_file_again(monkeypatch):
    with monkeypatch.context() as earlier:
        real = metadata.version
        earlier.setattr(metadata, "version", lambda name: "0.1.0" if name == "myoline" else real(name))
        assert "1 cleaned, 0 skipped" in run("clean max.csv -o out --method none")
    assert "1 cleaned, 0 skipped" in run("clean max.csv -o out --method none")
    assert "0 cleaned, 1 skipped" in run("clean max.csv -o out --method none")
    assert "1 cleaned, 0 skipped" in run("clean max.csv -o out --method highpass")
