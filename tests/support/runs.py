"""Looking into a run, finished or not."""

import json
from collections import defaultdict
from contextlib import suppress

from tests.support.processes import wait_for

from myoline import MyolineError
from myoline.io.run.container import RunReader
from myoline.wire.messages_pb2 import Chunk


def chunks_of(out, service):
    with suppress(MyolineError):  # not there yet
        return [chunk for _, chunk in RunReader(out / "run.mcap").chunks(service)]
    return []


def wait_for_chunk(out, service, wanted, what):
    """Wait for a chunk that is `wanted` among those recorded from now on."""
    before = len(chunks_of(out, service))
    return wait_for(lambda: next(filter(wanted, chunks_of(out, service)[before:]), None), what)


def wait_for_progress(out, n_chunks=100):
    before = len(chunks_of(out, "brake-classifier"))
    wait_for(lambda: len(chunks_of(out, "brake-classifier")) >= before + n_chunks, "the run to go on")


def summary(out):
    return json.loads((out / "summary.json").read_text())


def assert_whole(out, n_samples):
    """Each service's output holds every sample of every stream exactly once, in order, and the end."""
    streams = defaultdict(list)
    for service, chunk in RunReader(out / "run.mcap"):
        streams[service, chunk.stream.id].append(chunk)
    services = ("denoiser", "reward-classifier", "brake-classifier")
    assert set(streams) == {(service, name) for service in services for name in n_samples}
    for (_, name), chunks in streams.items():
        assert [chunk.seq for chunk in chunks] == list(range(len(chunks)))
        assert [chunk.kind for chunk in chunks] == [Chunk.DATA] * (len(chunks) - 1) + [Chunk.END]
        assert [c.first_sample for c in chunks] == [0, *(c.first_sample + c.n_samples for c in chunks[:-1])]
        assert chunks[-1].first_sample == n_samples[name]
