"""Cleaning, and every output, on the file's own timeline."""

from dataclasses import replace
from datetime import datetime

import edfio
import numpy as np
import pytest
from tests.support.samples import emg, read, table

import myoline
from myoline import Event
from myoline.analysis.recordings import Windows, recording_envelope
from myoline.cleaning.file import clean_file
from myoline.cleaning.job import Options
from myoline.methods.spans import parse_protection

FS, N = 1000, 12_000
INDEX = np.arange(N)
NOISY = (emg(1, N)[0] + 4 * np.sin(2 * np.pi * 50 * INDEX / FS)).round(5)
SUFFIXES = pytest.mark.parametrize("suffix", ["csv", "edf", "npz", "mat"])


def cleaned(folder, index, times=None, options=None, suffix="npz", **other):
    source = table(folder / "in.csv", time_s=index / FS if times is None else times, EMG=NOISY[index], **other)
    clean_file(source, folder / f"out.{suffix}", options or Options())
    return read(folder / f"out.{suffix}")[0]


@pytest.mark.parametrize(
    "index",
    [
        np.flatnonzero(INDEX % 500 < 480),
        np.flatnonzero((np.random.default_rng(0).random(N) > 0.35) | (INDEX % (N - 1) == 0)),
        np.r_[:4000, 7000:N],
        np.r_[:2000, 1990:2000, 2010:2020, 2000:2010, 2020:N],
    ],
    ids=["packets", "rows", "long", "disorder"],
)
def test_lost_rows_are_cleaned_as_nan_would_be(tmp_path, index):
    right = myoline.clean(np.where(np.isin(INDEX, index), NOISY, np.nan)[: index.max() + 1], FS)
    np.testing.assert_array_equal(cleaned(tmp_path, index).signal[0], right[index])


@pytest.mark.parametrize("lengths", [[4000, 4000, 4000], [30, 500, 11_470]])
def test_each_trial_is_cleaned_by_itself(tmp_path, lengths):
    result = cleaned(tmp_path, INDEX, np.concatenate([np.arange(n) / FS for n in lengths]))
    assert [trial.stop - trial.start for trial in result.trials] == lengths
    for trial in result.trials:
        np.testing.assert_array_equal(result.signal[0, trial], myoline.clean(NOISY[trial], FS))


def test_a_clock_that_is_set_midway_costs_nothing(tmp_path):
    result = cleaned(tmp_path, INDEX, INDEX / FS + 1e8 * (INDEX >= 5000))
    assert (result.time_s[5000], np.isfinite(result.signal).all()) == (1e8 + 5, True)


@SUFFIXES
def test_every_output_keeps_the_times_the_trials_and_the_events(tmp_path, suffix):
    times = np.r_[3.52 + INDEX[:3000] / FS, 100.0004 + INDEX[:2003] / FS, INDEX[:1000] / FS]
    notes = np.full(len(times), "", object)
    notes[[70, 3500, 5503]] = "=heel strike", "Zürich", "later"
    result = cleaned(tmp_path, INDEX[: len(times)], times, suffix=suffix, comment=notes)
    np.testing.assert_allclose(result.time_s, times, atol=5e-4)
    assert result.trials == [slice(0, 5003), slice(5003, 6003)]
    wanted = [("=heel strike", 3.59, 0), ("Zürich", 100.5, 0), ("later", 0.5, 1)]
    assert [(e.label, round(e.onset_s, 3), e.trial) for e in result.events] == wanted


def test_an_edf_shows_a_gap_to_other_programs(tmp_path):
    result = cleaned(tmp_path, np.r_[:4000, 7000:N], suffix="edf")
    edf = edfio.read_edf(tmp_path / "out.edf")
    assert (edf.duration, sum(a.duration for a in edf.annotations if a.text == "BAD_missing 0")) == (12, 3)
    assert np.flatnonzero(np.isnan(result.signal[0])).tolist() == list(range(4000, 7000))


@SUFFIXES
def test_write_keeps_the_events_and_the_start(tmp_path, suffix):
    events, start = [Event("a\tb", 0.25, 0.5), Event("'-1", 1.0)], datetime(2024, 3, 5, 10, 30, 5, 250_000)
    written = myoline.Recording(emg(1, 2000), FS, ["EMG"], ["uV"], events=events, start=start)
    myoline.write(tmp_path / f"a.{suffix}", written)
    back = myoline.read(tmp_path / f"a.{suffix}")
    assert (back.events, back.time_s[0]) == ([Event("a b", 0.25, 0.5), events[1]], 0)
    assert back.start == (None if suffix == "csv" else start)
    myoline.write(tmp_path / f"a.{suffix}", replace(written, events=[]))
    assert [path.name for path in tmp_path.iterdir()] == [f"a.{suffix}"]


def test_a_users_own_events_file_is_read_and_never_overwritten(tmp_path):
    (tmp_path / "in_events.tsv").write_text(own := "onset\tduration\ttrial_type\n0.5\tn/a\tgo\n")
    assert cleaned(tmp_path, INDEX[:2000], 10 + INDEX[:2000] / FS).events == [Event("go", 10.5)]
    (tmp_path / "out_events.tsv").write_text(own)
    with pytest.raises(myoline.MyolineError, match="would overwrite"):
        clean_file(tmp_path / "in.csv", tmp_path / "out.csv", Options())
    assert ((tmp_path / "out_events.tsv").read_text(), (tmp_path / "out.csv").exists()) == (own, False)


def test_protect_takes_a_label_and_counts_lost_time(tmp_path):
    index = np.r_[:2000, 3000:8000]
    right = myoline.clean(np.where(np.isin(INDEX, index), NOISY, np.nan)[:8000], FS, protect=[(4.99, 5.1)])[index]
    for text in ("7:-0.01:0.1", "4.99:5.1"):
        options = Options(protect=parse_protection([text]))
        result = cleaned(tmp_path, index, options=options, trigger=7 * (index == 5000))
        np.testing.assert_allclose(result.signal[0], right, atol=1e-9)
    with pytest.raises(myoline.MyolineError, match=r"no event 'stim'.*Choose from: 7"):
        clean_file(tmp_path / "in.csv", None, Options(protect=parse_protection(["stim:0:1"])))


@pytest.mark.parametrize("pause_s", [3, 3000])
def test_features_and_envelopes_keep_the_time_and_join_nothing_across_a_gap(tmp_path, pause_s):
    x = emg(1, N)[0].round(4) * np.where((INDEX >= 5000) & (INDEX < 5500), 40, 1)
    recording, _ = read(table(tmp_path / "a.csv", time_s=INDEX / FS + pause_s * (INDEX >= 5000), EMG=x))
    windows = Windows.of(recording, 200, 50)
    (starts_s, ends_s), found = windows.times_s, windows.time_features(recording.fs, None)
    assert starts_s[found["RMS"][0] > 10][0] == pytest.approx(5 + pause_s)
    assert np.isnan(found["RMS"][0, (ends_s > 5.001) & (starts_s < 4.999 + pause_s)]).all()
    assert recording_envelope(recording, "rms", None)[0, :5000].max() < 2
