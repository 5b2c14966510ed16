"""The live page, in Chromium."""

import re
import time

import numpy as np
from playwright.sync_api import expect
from tests.support.chunks import Bench, with_signals
from tests.support.processes import MYOLINE, Running, free_port, wait_for
from tests.support.samples import emg
from tests.support.tools import Scrape

import myoline
from myoline.wire.messages_pb2 import Brake, Status
from myoline_services.metrics.server import serve_in_background
from myoline_services.metrics.web import make_app

expect.set_options(timeout=120_000)

# The share of a canvas that has the colour of the input, of the cleaned signal, and of a gap.
PAINTED = """canvas => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  let [input, cleaned, gap] = [0, 0, 0];
  for (let i = 0; i < data.length; i += 4) {
    input += data[i + 3] > 99 && data[i] > data[i + 1] + 40 && data[i] > data[i + 2];
    cleaned += data[i + 3] > 99 && data[i + 1] > data[i] + 100;
    gap += data[i + 3] > 99 && data[i + 2] > data[i + 1] + 100;
  }
  return [input, cleaned, gap].map((count) => count / data.length * 4);
}"""


def wait_for_paint(canvas, colour):
    wait_for(lambda: canvas.page.wait_for_timeout(200) or canvas.evaluate(PAINTED)[colour] > 0.001, "a plot")


def test_a_visitor_adds_hum_and_sees_the_agent_react(page, demo):
    page.goto(f"http://127.0.0.1:{demo[1]}/")
    expect(page.locator(".channel h3").first).to_have_text("sim_tibialis")
    expect(page.locator("#facts")).to_contain_text("simulated")
    expect(page.locator("#services [data-health=up]")).to_have_count(7)
    expect(page.locator("#services")).to_contain_text(re.compile("brake@[0-9a-f]{12}"))
    expect(page.locator("#latency b")).to_contain_text("ms")

    page.get_by_label("SNR", exact=True).fill("-10")
    page.get_by_label("Hum 60 Hz").check()
    expect(page.locator("#added")).to_contain_text("hum at 60 Hz")
    expect(page.locator(".found").first).to_contain_text("Hum at 60 Hz")
    expect(page.locator(".filter").first).to_contain_text(re.compile("hum canceller|neural filter"))
    expect(page.locator("#gain b")).to_contain_text(re.compile(r"\+[1-9]"))
    expect(page.locator("#agent-accuracy b")).to_have_text(re.compile(r"^[1-9]\d+\s?%"))
    expect(page.locator("#agent-accuracy h2")).to_have_text("Noise named right")
    expect(page.locator("#quality small")).to_have_text(re.compile(r"est\. SNR \u2212\d+ → \d+ dB"), timeout=20_000)
    for plot in (".trace", ".spectrum"):
        for colour in (0, 1):
            wait_for_paint(page.locator(plot).first, colour)

    page.reload()
    expect(page.get_by_label("Hum 60 Hz")).to_be_checked()
    expect(page.locator("output")).to_have_text("\N{MINUS SIGN}10 dB")
    page.get_by_label("Hum 60 Hz").uncheck()
    expect(page.locator("#added")).to_be_empty()
    expect(page.locator("#lead small")).to_contain_text(re.compile("(before|after) the pedal"))


def test_silence_shows_as_unknown_and_the_page_comes_back_by_itself(page, demo):
    up, port = demo
    page.goto(f"http://127.0.0.1:{port}/")
    state, reason = page.locator("#brake b"), page.locator("#brake small")
    expect(state).not_to_have_text("Unknown")

    classifier = up.service("brake-classifier")
    classifier.suspend()
    expect(reason).to_have_text("The brake-classifier is silent")
    expect(state).to_have_text("Unknown")
    expect(page.locator("#services [data-health=down] h3")).to_have_text("brake-classifier")
    assert Scrape.of(port).sum("brake_state", state="unknown") == 1
    classifier.resume()
    expect(state).not_to_have_text("Unknown")

    metrics = up.service("metrics")
    metrics.suspend()
    expect(page.locator("#link")).to_have_text("Reconnecting")
    expect(state).to_have_text("Unknown")
    metrics.kill()
    expect(state).not_to_have_text("Unknown")
    expect(page.locator("#link")).to_have_text("Connected")
    page.emulate_media(reduced_motion="no-preference")  # from here on, only the animation draws
    trace = page.locator(".trace").first
    trace.evaluate("canvas => canvas.getContext('2d').reset()")
    wait_for_paint(trace, 1)


def test_a_held_replay_of_files_is_about_cleaning_and_says_that_it_has_finished(page, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    names = [f"{markup} {n}" for n in range(1, 65)]
    signal = np.random.default_rng(0).normal(size=(64, 1000)).astype(np.float32)
    np.savez(tmp_path / f"{markup}.npz", signal=signal, fs=250, channels=names)
    index, x = np.r_[:2000, 5000:30_000], emg(1, 27_000).round(3)
    x[0, 1000:1500] = np.nan
    myoline.write(
        tmp_path / "small.npz", myoline.Recording(x, 1000, ["only"], [""], other={"time": 100 + index / 1000})
    )
    port, files = free_port(), (tmp_path / "small.npz", tmp_path / f"{markup}.npz")
    flags = ("--method", "none", "--chunk-ms", 100, "--speed", 0, "--hold", "--port", port)
    with Running(*MYOLINE, "up", *files, *flags) as up:
        wait_for(lambda: Scrape.of(port).sum("stream_ended") == 2, "the end of both streams")
        page.goto(f"http://127.0.0.1:{port}/")
        expect(page.locator("#notice")).to_contain_text("The replay has finished.")
        page.get_by_label("Stream").select_option(label=markup)
        expect(page.locator(".channel h3")).to_have_text(names[:8])
        page.get_by_role("button", name="57\N{EN DASH}64").click()
        expect(page.locator(".channel h3")).to_have_text(names[56:])
        wait_for_paint(page.locator(".trace").last, 1)
        expect(page.locator("#overview i")).to_have_count(64)
        assert page.locator("img").count() == 1  # the logo
        for width in (360, 1200):
            page.set_viewport_size({"width": width, "height": 700})
            assert page.evaluate("document.documentElement.scrollWidth") <= width

        page.get_by_label("Stream").select_option(label="small")
        expect(page.locator(".channel h3")).to_have_text(["only"])
        expect(page.locator("#gaps b")).to_have_text("2")
        expect(page.locator("#gaps small")).to_have_text("3.5 s lost")
        assert Scrape.of(port).sum("stream_lost_samples_total") == 3500
        expect(page.locator("#demo")).to_be_hidden()
        assert not re.search(
            "(?i)driver|unknown|sim_tibialis|pedal|vehicle", page.locator("body").inner_text() + up.output
        )
        assert all(re.search(r"\w", figure) for figure in page.locator("#figures b:visible").all_inner_texts())

        assert up.interrupt() == 0
        expect(page.locator("body")).to_have_class(re.compile("gone"))
        expect(page.locator("#notice")).to_contain_text("The replay has finished. Myoline has exited.")
        assert page.locator(".trace").evaluate(PAINTED)[2] == 0
        page.locator("h1").click()
        page.keyboard.press("Home")
        expect(page.locator("#position")).to_have_text("112.0 s")  # on the file's clock
        wait_for_paint(page.locator(".trace"), 2)


def test_a_pause_holds_the_traces_but_not_the_driver_and_neither_a_crash_nor_a_stop_is_a_finish(page):
    chunks, bench = with_signals(x := emg(2, 30_000), x / 2), Bench()
    bench.board.set_services({name: Status() for name in bench.board.services})

    def feed(some, state):
        for chunk in some:
            chunk.brake.CopyFrom(Brake(state=state, model="mine"))
        bench.feed("denoiser", some, batch=100)
        bench.board.add("brake-classifier", ("car", 0), some, time.time() + 3600)  # so that it never falls silent

    feed(chunks[:1000], Brake.NO_BRAKE)
    page.goto(f"http://127.0.0.1:{serve_in_background(make_app(bench.board), '127.0.0.1', 0)}/")
    position, trace = page.locator("#position"), page.locator(".trace").first
    expect(position).to_have_text("10.0 s")
    feed(chunks[1000:2000], Brake.NO_BRAKE)
    expect(position).to_have_text("20.0 s")
    page.get_by_role("button", name="Pause").click()
    page.keyboard.press("ArrowLeft")
    picture = trace.evaluate("canvas => canvas.toDataURL()")
    feed(chunks[2000:], Brake.BRAKE)
    expect(page.locator("#brake b")).to_have_text("Braking")
    expect(position).to_have_text("Paused at 19.0 s")
    assert trace.evaluate("canvas => canvas.toDataURL()") == picture
    page.get_by_role("button", name="Resume").click()
    expect(position).to_have_text("30.0 s")

    page.route("**/page/view*", lambda route: route.abort())
    expect(page.locator("#notice")).to_contain_text("It may have crashed")
    expect(page.locator("#brake b")).to_have_text("Unknown")
    page.unroute("**/page/view*")
    expect(page.locator("#notice")).to_be_hidden()
    bench.board.visitors.are_told()
    expect(page.locator("#notice")).to_contain_text("Myoline stopped before the replay had finished.")
    bench.board.set_services(bench.board.services | {"denoiser": None})
    expect(page.locator("#notice")).to_contain_text("The denoiser service is down.")
    expect(page.locator("#link")).to_have_text("Failed")
