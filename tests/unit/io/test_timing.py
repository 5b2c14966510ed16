"""Timestamps and counters as devices write them."""

import numpy as np
import pytest
from tests.support.samples import emg, losses, read, table

N = 3000
INDEX = np.arange(N)
SIGNAL = emg(1, N)[0].round(3)


def with_column(tmp_path, name, values, keep=INDEX, **options):
    return read(table(tmp_path / "a.csv", **{name: values[keep], "emg": SIGNAL[keep]}), **options)


def bunched(fs, size, seed=0):
    """A packet's samples all get the time at which it arrived, which is late by up to a packet."""
    late = np.random.default_rng(seed).uniform(0, 0.9, N // size + 1)[INDEX // size]
    return 1.7e9 + ((INDEX // size + 1 + late) * size) / fs


@pytest.mark.parametrize(
    ("name", "stamps", "fs", "tolerance"),
    [
        ("time", INDEX / 1259.259, 1259.259, 0),
        ("time", (INDEX / 1259.259).round(3), 1259.259, 1e-4),
        ("time", (INDEX / 2000).round(2), 2000, 0),
        ("time_ms", (INDEX * 1000 / 990).round(), 990, 0),
        ("time_ms", (INDEX * 1000 / 800).round(), 800, 0),
        ("time_ms", INDEX, 1000, 0),
        ("Time (ms)", INDEX * 4, 250, 0),
        ("timestamp", 1_700_000_000_000 + INDEX * 5, 200, 0),
        ("timestamp", 1_700_000_000_000_000_000 + INDEX * 500_000, 2000, 0),
        ("timestamp", bunched(250, 10), 250, 1e-3),
        ("timestamp", bunched(1000, 100) + INDEX % 100 * 1e-6, 1000, 1e-2),
        ("time", INDEX / 500 + np.random.default_rng(0).uniform(0, 0.003, N), 500, 1e-3),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else value,
)
def test_the_rate_is_right_and_no_gap_is_made_up(tmp_path, name, stamps, fs, tolerance):
    recording, said = with_column(tmp_path, name, stamps)
    assert recording.fs == pytest.approx(fs, rel=tolerance, abs=0)
    assert (recording.gaps, said) == ([], "")


def test_units_in_full_width_brackets_are_understood(tmp_path):
    time, muscle = "Time\uff08us\uff09", "EMG\uff3bmV\uff3d"
    recording, said = read(table(tmp_path / "a.csv", **{time: INDEX * 500, muscle: SIGNAL}))
    assert (recording.fs, list(recording.units), said) == (2000, ["mV"], "")


def test_milliseconds_without_a_unit_are_said_to_be_read_so(tmp_path):
    recording, said = with_column(tmp_path, "time", INDEX * 2)
    assert (recording.fs, "read as milliseconds" in said) == (500, True)


@pytest.mark.parametrize(("stamps", "slack"), [(INDEX / 250, 0), (bunched(250, 10), 10)], ids=["exact", "bunched"])
def test_a_gap_of_a_second_is_listed_and_not_filled(tmp_path, stamps, slack):
    recording, said = with_column(tmp_path, "time", stamps, np.r_[:1000, 1250:N])
    assert recording.fs == pytest.approx(250, rel=slack * 1e-4)
    assert losses(recording) == [(1000, pytest.approx(250, abs=slack))]
    assert (recording.signal.shape[1], "Gaps in 1 place" in said) == (N - 250, True)


def test_a_stall_that_catches_up_is_no_gap(tmp_path):
    stamps = bunched(250, 10)
    stamps[1000:1100] = stamps[1099]
    assert with_column(tmp_path, "time", stamps)[0].gaps == []


def test_gaps_are_found_all_through_a_long_file(tmp_path):
    index = np.delete(np.arange(100_000), [5, 70_000, 70_001, 99_990])
    recording, _ = read(table(tmp_path / "a.csv", time=index / 2000, emg=index * 7 % 11 - 5))
    assert (recording.fs, losses(recording)) == (2000, [(5, 1), (69_999, 2), (99_987, 1)])


@pytest.mark.parametrize("counts", [INDEX % 256, INDEX % 255 + 1, INDEX % 16, INDEX * 2 % 256, INDEX // 2 % 100, INDEX])
def test_a_counter_that_wraps_loses_nothing_and_one_that_skips_does(tmp_path, counts):
    assert with_column(tmp_path, "counter", counts, fs=250)[1] == ""
    recording, said = with_column(tmp_path, "counter", counts, np.r_[:700, 704:1022, 1028:N], fs=250)
    assert (losses(recording), "counter skips" in said) == ([(700, 4), (1018, 6)], True)


def test_a_stated_rate_that_disagrees_with_the_timestamps_is_used_with_a_warning(tmp_path):
    path = table(tmp_path / "a.csv", time=INDEX / 500, emg=SIGNAL)
    path.write_text("# Sample rate: 1000 Hz\n" + path.read_text())
    recording, said = read(path)
    assert (recording.fs, "gives 500 Hz" in said, "--fs 500" in said) == (1000, True, True)
    assert "states 1000 Hz, but --fs says 500 Hz" in read(path, fs=500)[1]
