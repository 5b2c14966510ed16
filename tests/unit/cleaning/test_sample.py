from pathlib import Path

import numpy as np
import pytest
from tests.support.pages import type_in

import myoline
from myoline.cleaning.sample import EFFORTS, STRIDES_S, is_simulated, study, walk
from myoline_services.cli.main import all_commands


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.filterwarnings("error")
def test_the_sample_says_that_it_is_simulated_and_reads_back_with_its_events():
    assert "simulated" in type_in("myoline sample")
    assert Path("sample.csv").read_text(encoding="utf-8").startswith("# SIMULATED")
    rec, made = myoline.read("sample.csv"), walk(0)
    assert (rec.fs, rec.units) == (1000, ["uV"] * 3)
    assert is_simulated(rec.channels)
    np.testing.assert_allclose(rec.signal, made.muscle + made.noise, atol=0.0051)
    assert {event.label for event in rec.events} == {"heel_strike"}
    np.testing.assert_allclose([event.onset_s for event in rec.events], np.flatnonzero(made.cells) / 1000)


def test_the_help_is_wrapped_by_the_terminal_alone():
    assert "an event at each heel strike" in all_commands()["sample"].help


def test_real_channels_do_not_count_as_simulated():
    assert not is_simulated(["tibialis", "sim_speed", "sim_TA"])


def test_the_study_has_the_strides_and_efforts_that_the_tutorial_states():
    files = study(0)
    maximum = files["mvc.csv"].muscle[1, 4100:5900].std()
    for (pace, stride_s), count in zip(STRIDES_S.items(), (13, 15, 19), strict=True):
        made = files[f"walks/{pace}.csv"]
        strikes = np.flatnonzero(made.cells)
        assert len(strikes) == count + 1
        assert np.diff(strikes).mean() / 1000 == pytest.approx(stride_s, rel=0.02)
        pushing = strikes[:-1, None] + np.arange(round(250 * stride_s), round(450 * stride_s))
        assert made.muscle[1, pushing].std() / maximum == pytest.approx(EFFORTS[pace], rel=0.08)


def test_each_drive_has_whole_presses():
    type_in("myoline sample --drives --seed 3")
    for number in range(1, 5):
        rec = myoline.read(f"drives/drive{number}.csv")
        pedal = rec.other["pedal"]
        assert is_simulated(rec.channels)
        assert (np.diff(pedal) > 0).sum() >= 2
        assert not pedal[:1500].any()
        assert not pedal[-1500:].any()


def test_a_seed_gives_one_file_and_never_replaces_another():
    type_in("myoline sample")
    first = Path("sample.csv").read_bytes()
    type_in("myoline sample")
    with pytest.raises(myoline.MyolineError, match=r"sample\.csv is there already"):
        type_in("myoline sample --seed 1")
    assert Path("sample.csv").read_bytes() == first
    type_in("myoline sample --seed 1 -o other.csv")
    assert not np.allclose(myoline.read("other.csv").signal, myoline.read("sample.csv").signal, atol=10)


def test_one_file_in_the_way_stops_the_whole_study():
    Path("study").mkdir()
    Path("study/mvc.csv").write_text("mine", encoding="utf-8")
    with pytest.raises(myoline.MyolineError, match="is there already"):
        type_in("myoline sample --study")
    assert [path.read_text(encoding="utf-8") for path in Path("study").iterdir()] == ["mine"]


@pytest.mark.parametrize(
    ("flags", "cure"), [("--study --drives", "one at a time"), ("-o a.edf", r"\.csv"), ("--study -o a.csv", "folder")]
)
def test_bad_flags_write_nothing(flags, cure):
    with pytest.raises(myoline.MyolineError, match=cure):
        type_in(f"myoline sample {flags}")
    assert not list(Path().iterdir())
