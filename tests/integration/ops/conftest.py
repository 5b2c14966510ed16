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
