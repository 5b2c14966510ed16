"""`myoline view`, in Chromium."""

import re

import psutil
from playwright.sync_api import expect
from tests.support.processes import MYOLINE, Running, wait_for
from tests.support.recorded import EVENT, record

expect.set_options(timeout=120_000)

MARKUP = "</script><img src=x onerror=a()>{{7*7}}"


def test_a_visitor_jumps_zooms_to_single_samples_and_changes_stream(page, tmp_path):
    x = record(tmp_path, names=(MARKUP, "other"), channels=(MARKUP, "b"), label=MARKUP)
    with Running(*MYOLINE, "view", tmp_path, "--no-browser") as viewer:
        address = wait_for(lambda: re.search(r"http://\S+", viewer.output), "the address")[0]
        sockets = [own for process in (viewer.process, *viewer.process.children()) for own in process.net_connections()]
        assert {own.laddr.ip for own in sockets if own.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        page.goto(address)
        shown, found, trace = page.locator("#shown"), page.locator("#found"), page.locator(".trace").nth(1)
        expect(page.locator("h3").nth(1)).to_have_text(MARKUP)
        expect(shown).to_contain_text("100.0 s to 130.0 s, the range of each")
        assert trace.locator(".gap").get_attribute("d").count("M") == 2  # though one is a tenth of a pixel wide

        for words in (
            "Braking at 104.049 s, 1.000 s long, probability 0.75 (1 of 5)",
            "Gap at 109.000 s, 0.500 s (packets were lost) (2 of 5)",
            f"{MARKUP} at 112.345 s (3 of 5)",
        ):
            page.keyboard.press("n")
            expect(found).to_have_text(words)
        for _ in range(10):
            page.keyboard.press("+")
        expect(shown).to_have_text("112.3330 s to 112.3570 s, every sample")
        expect(trace.locator(".dots.cleaned")).to_be_attached()
        expect(trace).to_have_attribute("aria-busy", "false")
        mark = trace.locator(".focus").bounding_box()
        page.mouse.move(mark["x"], mark["y"] + 20)
        reading = f"112.345 s, recorded {x[0, EVENT]:.6g} uV, cleaned {x[0, EVENT] / 2:.6g} uV"
        expect(page.locator("#reading")).to_have_text(reading)
        page.keyboard.press("ArrowRight")
        expect(shown).to_contain_text("112.3390 s to")
        page.get_by_label("Jump between").select_option(label="Brakings (2)")
        page.get_by_role("button", name="Next").click()
        expect(found).to_contain_text("Braking at 125.049 s")
        page.get_by_label("Go to").fill("101,5")
        page.keyboard.press("Enter")
        expect(shown).to_contain_text("101.4880 s to 101.5120 s")
        assert page.locator("img").count() == 0

        page.get_by_label("Stream").select_option(label="other")
        expect(shown).to_contain_text("100.0 s to 130.0 s")
        expect(trace).to_have_attribute("aria-busy", "false")
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        assert viewer.interrupt() == 0
        page.get_by_label("Zoom in").click()
        expect(page.get_by_role("alert")).to_contain_text("The viewer has stopped")
