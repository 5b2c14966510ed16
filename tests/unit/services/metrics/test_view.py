"""What the page is sent, and what the routes refuse."""

import json
import socket
import time

import numpy as np
import pytest
from scipy.signal import welch
from tests.support.chunks import FS, Bench, stream_of, with_signals
from tests.support.tools import ask, set_demo

from myoline import MyolineError
from myoline_services.metrics.server import serve_in_background
from myoline_services.metrics.view import Wanted, view
from myoline_services.metrics.web import make_app


def shown(bench, **wanted):
    return json.loads(json.dumps(view(bench.board, Wanted(**wanted), time.time()), allow_nan=False))["stream"]


def test_traces_are_aligned_and_continue_from_what_the_page_holds():
    noisy = np.random.default_rng(0).normal(size=(10, 3000)).astype(np.float32)
    noisy[9, 1000:1020] = np.nan, np.inf, *[np.nan] * 18
    chunks = with_signals(noisy, noisy / 2, delay=64)
    bench = Bench().feed("denoiser", chunks[:200])
    first = shown(bench, first_channel=8)
    rest = shown(bench.feed("denoiser", chunks[200:]), first_channel=8, token=first["token"], since=193, details=False)
    assert [(part["traces"]["start"], part["traces"]["stop"]) for part in (first, rest)] == [(0, 193), (193, 293)]
    got = np.concatenate([np.array(part["traces"]["channels"], float) for part in (first, rest)], axis=2)
    columns = noisy[8:, :2930].reshape(2, -1, 10)
    low, high = columns.min(axis=2), columns.max(axis=2)
    np.testing.assert_array_equal(got, np.stack([low, high, low / 2, high / 2], axis=1))
    assert shown(bench, token=first["token"], since=193, details=False)["traces"]["start"] == 0  # other channels


def test_spectra_are_welchs():
    noisy = 7 + np.random.default_rng(0).normal(size=(1, 2000)) + 9 * np.sin(2 * np.pi * 60 * np.arange(2000) / FS)
    spectra = shown(Bench().feed("denoiser", with_signals(noisy, noisy * 0)))["details"]["spectra"]
    _, density = welch(noisy[0, 1000:], FS, nperseg=250)
    assert spectra["step_hz"] == 4
    np.testing.assert_allclose(spectra["channels"][0][0][1:-1], 10 * np.log10(density[1:-1]), atol=0.06)
    assert set(spectra["channels"][0][1]) == {None}


def test_a_few_missing_samples_are_marked_and_leave_a_spectrum():
    noisy = np.random.default_rng(0).normal(size=(1, 2000))
    noisy[0, 1005::100] = np.nan
    stream = shown(Bench().feed("denoiser", with_signals(noisy, noisy)))
    assert stream["marks"]["gaps"] == [[at / FS, (at + 1) / FS] for at in range(1005, 2000, 100)]
    assert np.mean(stream["details"]["spectra"]["channels"][0][0]) == pytest.approx(10 * np.log10(2 / FS), abs=1)


def test_a_large_stream_is_kept_only_while_a_page_shows_it():
    def seconds_kept():
        return sum(value is not None for value in shown(bench)["traces"]["channels"][0][0]) / 100

    chunks = stream_of(6000, n_channels=256, length=100)
    bench = Bench().feed("denoiser", chunks[:30], batch=1)
    assert seconds_kept() < 0.5
    bench.feed("denoiser", chunks[30:], batch=1)
    assert seconds_kept() > 3


def serving(**stream):
    bench = Bench().feed("denoiser", stream_of(100, **stream))
    return serve_in_background(make_app(bench.board), "127.0.0.1", 0)


@pytest.mark.parametrize("stream", [{"live": True}, {"simulated": True}])
def test_the_controls_are_off_for_a_real_source_and_for_a_replay(stream):
    port = serving(**stream)
    assert json.loads(ask(port, "/page/view")[1])["demo"] is None
    status, text = set_demo(port, ["mains"])
    assert (status, "only on the live simulated driver" in text) == (409, True)


def test_bad_requests_get_a_plain_reason(tmp_path):
    port, as_json = serving(live=True, simulated=True), {"Content_Type": "application/json"}
    good = '{"contaminate": ["mains"], "snr_db": 0}'
    for request, headers, status, words in [
        (("/page/demo", good), as_json | {"Origin": "http://elsewhere.example"}, 403, "Another site"),
        (("/page/demo", good), as_json | {"Sec_Fetch_Site": "same-site"}, 403, "Another site"),
        (("/page/demo", good), {"Content_Type": "text/plain"}, 415, "application/json"),
        (("/page/demo", good.replace("mains", tmp_path.as_posix())), as_json, 400, "contaminate.0"),
        (("/page/demo", good.replace("0", "NaN")), as_json, 400, "snr_db"),
        (("/page/demo", good.replace("0", "61")), as_json, 400, "less than or equal to 60"),
        (("/page/demo", "{"), as_json, 400, "Send JSON like"),
        (("/page/demo", ""), as_json | {"Content_Length": "5000"}, 413, "4096"),
        (("/page/view",), {"Host": "elsewhere.example"}, 403, "Use localhost"),
        (("/page/view?since=-1",), {}, 400, "whole number"),
        (("/page/static/..",), {}, 404, "no such file"),
    ]:
        answer = ask(port, *request, **headers)
        assert (answer[0], words in answer[1]) == (status, True), (request, answer)
    assert ask(port, "/page/view?stream=%ff&token=%ff&channel=99")[0] == 200
    assert ask(port, "/metrics", Host="pipeline-0.pipeline.example")[0] == 200


def test_a_contamination_service_that_is_down_is_named(monkeypatch):
    with socket.socket() as unanswering:
        unanswering.bind(("127.0.0.1", 0))
        monkeypatch.setenv("MYOLINE_ADDRESS", f"tcp://127.0.0.1:{unanswering.getsockname()[1]}")
        status, text = set_demo(serving(live=True, simulated=True), [])
    assert (status, "contamination service does not answer" in text) == (503, True)


def test_a_busy_port_is_one_clear_error():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(MyolineError, match="Pass another --port"):
        serve_in_background(None, *taken.getsockname())
