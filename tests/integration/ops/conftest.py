import pytest
from tests.support.processes import MYOLINE, Running, free_port, wait_for
from tests.support.tools import Scrape


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """`myoline up` on the live simulated driver, and its port. A busy machine does not make its input stale."""
    port = free_port()
    flags = ("--port", port, "--models-dir", tmp_path_factory.mktemp("models"), "--deadline-ms", 1500)
    with Running(*MYOLINE, "up", *flags, "--chunk-ms", 40) as up:
        wait_for(lambda: Scrape.of(port).sum("stream_samples_total"), "the first samples", 300)
        yield up, port


@pytest.fixture
def page(browser):
    """It fails the test if a script fails, or if the page asks for anything but loopback."""
    page, faults = browser.new_page(viewport={"width": 1200, "height": 700}, reduced_motion="reduce"), []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: faults.append(error))
    page.on("console", lambda message: "Content Security Policy" in message.text and faults.append(message.text))
    page.on("request", lambda request: request.url.startswith("http://127.0.0.1:") or faults.append(request.url))
    yield page
    page.close()
    assert not faults
