"""Lines of numbers, through real files and pipes."""

import os
import threading
import time
import tracemalloc

import numpy as np
import pytest
from tests.support.samples import emg
from tests.support.sources import chunks_played, signal_of

from myoline import MyolineError
from myoline_services.acquisition import standard_input
from myoline_services.acquisition.lines.splitter import Splitter
from myoline_services.acquisition.pace import Pace
from myoline_services.settings import Settings

N = 600
COUNTS = (512 + 60 * emg(2, 20_000)).round()
X = COUNTS[:, :N]


def lines(form, signal=X, fs=1000):
    rows = enumerate(signal.T.astype(int).tolist())
    return [form.format(*row, i=i, s=i / fs, ms=int(i * 1000 / fs), us=int(i * 1e6 / fs)) for i, row in rows]


@pytest.fixture
def piped(tmp_path):
    def play(text, end="\r\n", fs=1000, **settings):
        data = text if isinstance(text, bytes) else "".join(line + end for line in text).encode("latin-1")
        (tmp_path / "in").write_bytes(data)
        with (tmp_path / "in").open("rb") as file:
            source = standard_input.open_source("", Settings(fs=fs, **settings), file.fileno())
            assert not source.stream.live
            return source.stream, signal_of(chunks_played(source), len(source.stream.channels))

    return play


@pytest.mark.parametrize(
    ("before", "form", "names"),
    [
        ([], "{},{}", "ch1 ch2"),
        ([], "{}, {},", "ch1 ch2"),
        ([], "[{}, {}]", "ch1 ch2"),
        ([], "  {}   {} ", "ch1 ch2"),
        ([], "{}\t{}\t", "ch1 ch2"),
        ([], "{},0;{},0", "ch1 ch2"),
        ([], "12:00:01.250 -> {} {}", "ch1 ch2"),
        (["\xff\xfe\0\x80", "rst:0x1 (POWERON_RESET),boot:0x13", "MyoWare 2.0", "Sensor ready"], "{} {}", "ch1 ch2"),
        (["biceps triceps", "Sensor ready"], "{} {}", "biceps triceps"),
        (["Starting...", "left,right"], "{},{}", "left right"),
        (["98"], "{},{}", "ch1 ch2"),
        (["2,498"], "{},{}", "ch1 ch2"),
        (["12,b:4"], "a:{},b:{}", "a b"),
        ([], "A0: {}\tA1: {}", "A0 A1"),
        ([], "millis={ms} EMG1={} EMG2={}", "EMG1 EMG2"),
        ([], "{ms},{},{}", "ch1 ch2"),
        ([], "{},{},{us}", "ch1 ch2"),
        (["# by hand", "time_s,TA,SO,event", "s,uV,uV,"], "{s},{},{},", "TA SO"),
        (['"t","TA","SO","phase"'], '{i},{},{},"rest, eyes shut"', "TA SO"),
    ],
)
def test_each_way_of_printing_gives_the_same_samples(piped, before, form, names):
    stream, signal = piped(before + lines(form))
    assert list(stream.channels) == names.split()
    np.testing.assert_array_equal(signal, X)


@pytest.mark.parametrize(("header", "name"), [("Ready", "ch1"), ("EMG ready", "ch1"), ("EMG (mV)", "EMG (mV)")])
def test_one_column_tells_a_header_from_a_greeting(piped, header, name):
    stream, signal = piped([header, *lines("{}")], end="\r")
    assert list(stream.channels) == [name]
    np.testing.assert_array_equal(signal, X[:1])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_windows_encodings_and_a_last_line_with_no_end(piped, encoding):
    np.testing.assert_array_equal(piped("\r\n".join(lines("{},{}")[:7]).encode(encoding))[1], X[:, :7])


@pytest.mark.parametrize("form", ["{}", "{},{}", "a:{} b:{}", "{us},{},{}", "{i}\t{}\t{}"])
def test_a_garbled_line_is_a_gap_and_a_message_is_not(piped, caplog, form):
    text = lines(form)
    text[50] = text[50][:-2] + "\xf3" + text[50][-1]
    text[60], text[70] = "@~", text[70][:-1] + "x"
    text[100:120] = ["\0\xff"] * 20
    text[300:302] = [text[300] + text[301]]
    text[400:400] = ["Battery 87%", "", "-----"]
    _, signal = piped(text)
    expected = X[: len(signal)].copy()
    expected[:, np.r_[50, 60, 70, 100:120, 300, 301]] = np.nan
    np.testing.assert_array_equal(signal, expected)
    assert "garbled line" in caplog.text
    assert "says: 'Battery 87%'" in caplog.text


def test_a_value_that_is_marked_missing_leaves_the_others(piped):
    text = lines("{},{}")
    text[40:44] = ["nan,1", "2,ovf", ",3", "1e39,inf"]
    np.testing.assert_array_equal(piped(text)[1][:, 40:44].T, [[np.nan, 1], [2, np.nan], [np.nan, 3], [np.nan] * 2])


@pytest.mark.parametrize(
    ("header", "form", "fs"),
    [([], "{ms},{},{}", 1000), ([], "{ms},{},{}", 500), (["millis,a,b"], "{ms},{},{}", 2000), ([], "{s},{},{}", 1000)],
)
def test_a_time_column_shows_lines_that_never_came(piped, header, form, fs):
    text, expected = lines(form, COUNTS[:, :4000], fs), COUNTS[:, :4000].copy()
    text[2500:2540] = [",,"]
    text.insert(100, ",,")
    expected[:, 2500:2540] = np.nan
    np.testing.assert_array_equal(piped(header + text, fs=fs)[1], expected)


def test_a_counter_that_wraps_shows_them_too(piped):
    text, expected = [f"{i % 256},{line}" for i, line in enumerate(lines("{},{}"))], X.copy()
    del text[510:515]
    expected[:, 510:515] = np.nan
    np.testing.assert_array_equal(piped(text)[1], expected)


def test_a_time_column_that_disagrees_with_the_rate_is_reported(piped, caplog):
    _, signal = piped(["time_s,a,b", *lines("{s},{},{}", COUNTS[:, :4000], 500)])
    assert "pass --fs 500" in caplog.text
    np.testing.assert_array_equal(signal, COUNTS[:, :4000])


def test_a_field_that_is_no_plain_number_is_not_left_out_in_silence(piped, caplog):
    np.testing.assert_array_equal(piped(lines("{}V,{}"))[1], X[1:])
    assert f"not a plain number: '{X[0, 0]:.0f}V'" in caplog.text


def test_an_envelope_that_rises_is_no_clock(piped):
    rising = np.vstack([X[0], np.arange(N) ** 2 // 500])
    np.testing.assert_array_equal(piped(lines("{},{}", rising))[1], rising)


def test_channels_and_references_are_chosen_as_in_a_file(piped):
    stream, signal = piped(lines("raw:{},env:7,ecg:{}"), reference=["ecg"])
    assert (list(stream.channels), stream.n_references) == (["raw"], 1)
    np.testing.assert_array_equal(signal, X[:1])
    with pytest.raises(MyolineError, match=r"no channel 'c'.*ch1, ch2"):
        piped(lines("{},{}"), channels=["c"])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no lines"),
        (b"just\nwords \x1b[2J\n", r"not lines of numbers.*\\x1b"),
        (b"a:1\nb:2\n" * 99, "same fields"),
        (np.random.default_rng(0).bytes(20_000), "not lines of numbers"),
        (b"512," * 600_000, "no end of line"),
    ],
    ids=["empty", "words", "a line for each channel", "binary", "endless"],
)
def test_other_input_is_refused(piped, data, message):
    with pytest.raises(MyolineError, match=message):
        piped(data)


def test_an_endless_line_takes_no_memory():
    splitter = Splitter()
    tracemalloc.start()
    assert not any(splitter.add(b"1" * 50_000) for _ in range(100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
    assert splitter.add(b"\n5\n")[1:] == ["5"]


@pytest.mark.parametrize("live", [False, True])
def test_a_pipe_is_live_only_while_its_sender_keeps_the_time_and_loses_nothing_either_way(monkeypatch, live):
    monkeypatch.setattr(standard_input, "_ROOM_BYTES", 1 << 15)
    monkeypatch.setattr(standard_input, "_LOOK_S", 0.1)
    signal, (reading, writing), opened = COUNTS[:, : 500 if live else None], os.pipe(), threading.Event()

    def send():
        with open(writing, "wb", buffering=0) as pipe:  # noqa: PTH123
            text = "\n".join(lines("{},{}", signal)).encode()
            pipe.write(text[:1001])
            opened.wait(60 * live)
            pipe.write(text[1001:])

    threading.Thread(target=send, daemon=True).start()
    time.sleep(0.05)
    source = standard_input.open_source("", Settings(fs=1000), reading)
    opened.set()
    np.testing.assert_array_equal(signal_of(chunks_played(source), 2), signal)
    assert source.stream.live == live
    os.close(reading)


@pytest.mark.parametrize(("true_fs", "burst"), [(1000, 10), (1005, 1500), (870, 10), (2000, 1500)])
def test_the_pace_is_judged_through_jitter_and_bursts(true_fs, burst):
    pace, delays = Pace(1000), np.random.default_rng(0).exponential(0.01, 20_000 // burst)
    for now in np.maximum.accumulate(np.arange(len(delays)) * burst / true_fs + delays):
        pace.add(burst, now)
    assert pace.rate == (None if true_fs in (1000, 1005) else pytest.approx(true_fs, rel=0.02))
    assert not pace.pause_s


def test_a_pause_that_is_not_made_up_is_noticed():
    pace = Pace(1000)
    for step in range(1000):
        pace.add(10, step / 100 + 0.7 * (step > 400))
    assert (pace.rate, pace.pause_s) == (None, pytest.approx(0.7))
