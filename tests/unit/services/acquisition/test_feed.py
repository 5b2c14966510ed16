"""Publishing a live source to a pipeline that does not answer."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from myoline import MyolineError
from myoline.wire.messages_pb2 import Chunk, Status, Stream
from myoline_services.acquisition.device import chunked
from myoline_services.acquisition.service import acquire
from myoline_services.acquisition.source import Source
from myoline_services.runtime.logs import Tally
from myoline_services.settings import Settings


class Outlet:
    def __init__(self):
        self.chunks, self.connected, self.positions = [], lambda: True, list
        self.log = SimpleNamespace(unacked=0, next_seq=0, watermark=0)

    def open(self, stream):
        return self.log

    def publish(self, log, chunks):
        self.chunks += chunks
        log.unacked, log.next_seq = log.unacked + len(chunks), len(self.chunks)


@pytest.mark.parametrize("waits", [False, True])
def test_only_a_source_that_cannot_wait_is_dropped_and_a_failure_ends_the_stream(waits):
    def items():
        yield np.ones((1, 5000))
        raise MyolineError("It broke.")

    node = SimpleNamespace(settings=Settings(), outlet=Outlet(), tally=Tally(quiet=True))
    stream, outlet = Stream(id="a", fs=1000, channels=["a"], live=True), node.outlet
    service = acquire(node, [Source(stream, lambda _: chunked(items(), stream, node.settings), False, waits=waits)])
    for _ in range(2):
        while service.produce(0) < math.inf:
            pass
        assert outlet.log.unacked <= 302
        outlet.log.unacked, outlet.log.watermark = 0, outlet.log.next_seq
    assert sum(chunk.n_samples for chunk in outlet.chunks if chunk.kind == Chunk.DATA) == (5000 if waits else 3000)
    assert (outlet.chunks[-1].kind, outlet.chunks[-1].first_sample) == (Chunk.END, 5000)
    service.report(status := Status(), None)
    assert (status.finished, status.problem) == (True, "It broke.")
    with pytest.raises(MyolineError, match="It broke"):
        service.close()
