"""`up` keeps the timeline that the other commands keep."""

import numpy as np
import pytest
from tests.support.processes import free_port
from tests.support.runs import summary
from tests.support.samples import emg, read, table

from myoline.brake.simulator import SimulatedDriver
from myoline.models.cache import SHIPPED

FS = 1000


def up(cli, source, out, *flags, **options):
    return cli("up", source, "--speed", 0, "--out", out, "--port", free_port(), *flags, **options)


@pytest.mark.parametrize(
    "flags",
    [
        ("--protect", "7:-0.05:0.1"),
        ("--method", "supdqn"),
        ("--method", "offline"),
        ("--method", "lms", "--reference", "ecg"),
    ],
)
def test_up_cleans_gaps_and_trials_as_clean_does_and_its_run_keeps_them(cli, tmp_path, flags):
    index = np.r_[:1000, 1003:2000, 2500:4000, 8000:9500, :40, :1700]
    hum = np.sin(2 * np.pi * 50 * index / FS)
    x = (emg(1, len(index))[0] + 4 * hum).round(4)
    x[300:320] = np.nan
    columns = {"time_s": 2 + index / FS, "EMG": x, "ECG (mV)": hum.round(4), "trigger": 7 * (index == 1500)}
    source = table(tmp_path / "in.csv", **columns)
    cli("clean", source, "-o", tmp_path / "out.npz", *flags)
    up(cli, source, tmp_path, *flags)
    cleaned, run = read(tmp_path / "out.npz")[0], read(tmp_path / "run.mcap", stream="clean")[0]
    np.testing.assert_allclose(run.signal[~np.isnan(run.signal)], cleaned.signal[~np.isnan(cleaned.signal)], atol=1e-5)
    np.testing.assert_allclose(run.time_s[~np.isnan(run.signal[0])], cleaned.time_s[~np.isnan(x)], atol=1e-6)
    assert (run.events, len(run.trials), len(run.events)) == (cleaned.events, 3, 2)
    counted = summary(tmp_path)["streams"]["in"]
    assert (counted["n_gaps"], counted["lost_samples"]) == (4, 20 + 3 + 500 + 4000)


@pytest.mark.parametrize("lost_s", [3, 5])
def test_a_braking_after_lost_rows_keeps_its_time(cli, tmp_path, lost_s):
    driver, index = SimulatedDriver(0), np.arange(16_000)
    signal, pedal = driver.read(len(index))
    columns = {
        "time_s": 100 + index / FS,
        **dict(zip(driver.channels, signal.round(3), strict=True)),
        "Pedal (V)": 5 * pedal,
    }
    kept = (index < 500) | (index >= 500 + lost_s * FS)
    source = table(tmp_path / "in.csv", **{name: values[kept] for name, values in columns.items()})
    cli("brake", source, "--model", SHIPPED / "brake", "-o", tmp_path / "brake.csv")
    up(cli, source, tmp_path, "--pedal", "pedal")
    assert (tmp_path / "events.csv").read_text() == (tmp_path / "brake.csv").read_text()
    onset_s = float((tmp_path / "events.csv").read_text().splitlines()[1].split(",")[0])
    assert 0 < 100 + pedal.argmax() / FS - onset_s < 0.35


def test_a_label_that_the_source_lacks_is_refused(cli, tmp_path):
    assert "no event 'stim'" in up(cli, "sim", tmp_path, "--protect", "stim:0:1", code=1).stderr
