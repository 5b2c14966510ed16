"""What `myoline view` holds of a run or a file, and what its routes refuse."""

import csv
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from tests.support.recorded import BRAKINGS, EVENT, FIRST_S, FS, GAP, LENGTH, NAN, record
from tests.support.tools import ask

import myoline
from myoline.brake.absence import NO_MODEL
from myoline.viewer.lane import Lane, Spool
from myoline.viewer.opened import Opened, Wanted
from myoline.wire.messages_pb2 import Brake
from myoline_services.metrics.server import serve_in_background
from myoline_services.viewer import make_app

RELEASED = Path(__file__).parents[2] / "fixtures" / "v1" / "run"


@pytest.fixture
def spool():
    with closing(Spool()) as spool:
        yield spool


def samples(review, lane, channel=0):
    return (review.lanes | review.brake_lanes)[lane].ranges(channel, 0, 0, review.axis.length)[0]


@pytest.mark.parametrize("level", [0, 3, 7, 8, 9, 13])
def test_every_zoom_gives_the_range_of_its_samples(spool, level):
    x = np.random.default_rng(level).normal(size=(2, 1 << 16)).astype(np.float32)
    lane, far = Lane(2, spool), 1 << 50  # what lies between takes no room
    for start in (*range(0, 10_000, 1000), *range(30_000, x.shape[1], 1000)):
        lane.put(start, x[:, start : start + 1000])
    lane.put(far, x[:, :1])
    lane.finish()
    x[:, 10_000:30_000] = np.nan
    points = x[1].reshape(-1, 1 << level)[1:]
    expected = np.fmin.reduce(points, axis=1), np.fmax.reduce(points, axis=1)
    np.testing.assert_array_equal(lane.ranges(1, level, 1, len(points)), expected)
    assert lane.ranges(1, level, far >> level, 1).tolist() == [[x[1, 0]]] * 2


def test_a_run_is_shown_as_it_was_recorded(tmp_path, spool):
    x = record(tmp_path, names=("left", "right"))
    opened = Opened(Wanted(tmp_path, stream="right"), spool)
    review = opened.review(opened.first)
    np.testing.assert_array_equal(samples(review, "recorded", 1), 2 * x[1])
    np.testing.assert_array_equal(samples(review, "cleaned", 1), x[1])
    assert [gap[:2] for gap in review.gaps] == [GAP, NAN]
    assert review.gaps[0][2] == "0.500 s (packets were lost)"
    assert [span[:2] for span in review.brakings] == [(a + LENGTH - 1, b + LENGTH - 1) for a, b in BRAKINGS]
    assert review.events == [myoline.Event("stim", FIRST_S + EVENT / FS)]
    assert np.array_equal(samples(review, "probability")[[0, 4500, 9200]], [np.nan, 0.75, np.nan], equal_nan=True)
    assert (list(review.lanes), review.notes) == (["recorded", "cleaned"], [])


def test_the_first_releases_run_has_the_brakings_of_its_events_file(spool):
    review = Opened(Wanted(RELEASED), spool).review(0)
    with (RELEASED / "events.csv").open(encoding="utf-8") as file:
        rows = [(float(row["onset_s"]), float(row["release_s"])) for row in csv.DictReader(file)]
    assert [(start / FS, stop / FS) for start, stop, _ in review.brakings] == rows != []
    np.testing.assert_array_equal(samples(review, "cleaned"), myoline.read(RELEASED, stream="clean").signal[0])
    np.testing.assert_array_equal(samples(review, "pedal"), myoline.read(RELEASED).other["pedal"])


@pytest.mark.parametrize(
    ("reason", "is_told"),
    [
        (NO_MODEL, False),
        ("The brake model for the simulated driver needs channels that are not in this signal: sim_tibialis.", False),
        ("The brake model needs channels that are not in this signal: calf.", True),
    ],
)
def test_only_a_model_of_the_users_that_did_not_fit_is_mentioned(tmp_path, spool, reason, is_told):
    record(tmp_path, brake=Brake(reason=reason), ends=False)
    review = Opened(Wanted(tmp_path / "run.mcap"), spool).review(0)
    assert "cut short after 30.000 s" in review.notes[0]
    assert (review.brake_lanes, [reason in note for note in review.notes[1:]]) == ({}, [True] * is_told)


@pytest.mark.filterwarnings("ignore::myoline.MyolineWarning")
def test_a_file_lines_up_with_a_copy_that_has_its_gap_filled(tmp_path, spool):
    index, x = np.r_[:2000, 12_000:15_000], np.random.default_rng(0).normal(size=15_000).astype(np.float32)
    x[2000:12_000] = np.nan
    timed = myoline.Recording(x[None, index], FS, ["EMG"], ["uV"], other={"time": 7 + index / FS})
    myoline.write(source := tmp_path / "in.csv", timed)
    myoline.write(copy := tmp_path / "out.npz", myoline.Recording(x[None] / 2, FS, ["EMG"], ["uV"]))
    review = Opened(Wanted(source, cleaned=copy), spool).review(0)
    recorded, [(start, stop, words)] = samples(review, "recorded"), review.gaps
    assert (start, words.split()[0], review.axis.length < 5100) == (2000, "10.000", True)
    np.testing.assert_array_equal(np.delete(recorded, np.s_[2000 : int(stop)]), x[index])
    np.testing.assert_array_equal(samples(review, "cleaned"), recorded / 2)
    myoline.write(copy, myoline.Recording(x[None, 1:], FS, ["EMG"], ["uV"]))
    with pytest.raises(myoline.MyolineError, match="do not line up"):
        Opened(Wanted(source, cleaned=copy), spool)


def test_each_stream_of_a_real_file_opens(vendor_files, spool):
    opened = Opened(Wanted(vendor_files / "delsys_discover" / "discover_1.7.0.csv"), spool)
    reviews = [opened.review(number) for number in range(len(opened.names))]
    assert [(round(review.axis.timeline.fs), len(review.channels)) for review in reviews] == [(1259, 12), (2222, 8)]


def test_bad_input_and_bad_requests_get_a_plain_reason(tmp_path, spool):
    for wanted, words in [
        (Wanted(tmp_path), "is a folder"),
        (Wanted(tmp_path / "none.mcap"), "Check the path"),
        (Wanted(RELEASED, fs=500), "Leave out --fs"),
        (Wanted(RELEASED, stream="arm"), "Choose one of: simulated"),
    ]:
        with pytest.raises(myoline.MyolineError, match=words):
            Opened(wanted, spool)
    opened = Opened(Wanted(RELEASED), spool)
    port, route = serve_in_background(make_app(opened), "127.0.0.1", 0), f"/points/{opened.key}"
    for path, headers, status, words in [
        ("/", {"Host": "elsewhere.example"}, 403, "Use localhost"),
        ("/?stream=1", {}, 404, "no such stream"),
        ("/points/earlier?rows=0&count=1", {}, 409, "Reload"),
        (f"{route}?rows=9&count=1", {}, 400, "rows"),
        (f"{route}?rows=0&count=99999", {}, 400, "points"),
        (f"{route}?rows=0&count=1&level=99999999999", {}, 400, "points"),
        (f"{route}?rows=0&count=1&first=2000", {}, 400, "within the recording"),
    ]:
        answer = ask(port, path, **headers)
        assert (answer[0], words in answer[1]) == (status, True), (path, answer)
