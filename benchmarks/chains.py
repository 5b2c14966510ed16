"""Chains of processes to time a chunk through. `python -m benchmarks.chains` runs one link of one."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np
import zmq

from myoline.wire.messages_pb2 import Chunk, Status, Stream
from myoline.wire.samples import Samples, pack, unpack
from myoline_services.api import Worker, run_stage
from myoline_services.runtime.inlet import Inlet
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.outlet import Outlet
from myoline_services.runtime.sockets import OPERATOR
from myoline_services.settings import Settings
from myoline_services.topology import BRAKING_PATH

CHUNK_S = 0.01
STAGES = BRAKING_PATH[1:]
LINK = [sys.executable, "-m", "benchmarks.chains"]


def paced(
    step: Callable[[Samples], object], chunks: Sequence[Samples], idle: Callable[[], None] = lambda: None
) -> list[float]:
    """The seconds that each step takes, at one chunk every 10 ms: a waking process is far slower than a busy one."""
    durations, due = [], time.perf_counter()
    for chunk in chunks:
        time.sleep(max(0.0, due - time.perf_counter()))
        start = time.perf_counter()
        step(chunk)
        durations.append(time.perf_counter() - start)
        due = max(due, start - CHUNK_S) + CHUNK_S
        idle()
    return durations


@contextmanager
def running(command: Sequence[str], environment: dict[str, str] | None = None) -> Iterator["subprocess.Popen[bytes]"]:
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def bare_chain() -> Iterator[Callable[[Samples], object]]:
    """Yield a round trip through as many plain pyzmq relays as Myoline has stages, on the same kind of socket."""
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        for hop in range(len(STAGES)):
            stack.enter_context(running([*LINK, "relay", f"ipc://{folder}/{hop}", f"ipc://{folder}/{hop + 1}"]))
        push, pull = (stack.enter_context(zmq.Context.instance().socket(kind)) for kind in (zmq.PUSH, zmq.PULL))
        push.bind(f"ipc://{folder}/0")
        pull.connect(f"ipc://{folder}/{len(STAGES)}")

        def trip(samples: Samples) -> object:
            push.send(pack(samples))
            return unpack(pull.recv(), len(samples))

        yield trip


class Ends:
    """Both ends of a Myoline chain: it stands in for acquisition, and observes the brake-classifier."""

    def __init__(self, stream: Stream, settings: Settings) -> None:
        self._stream, self._sample = stream, 0
        self._outlet = Outlet("acquisition", settings, Tally(), lambda request: Status())
        self._log = self._outlet.open(stream)
        self._inlet = Inlet(OPERATOR, "brake-classifier", settings, Tally())
        deadline = time.monotonic() + 120
        while not (self._outlet.connected() and self._inlet.answered):
            if time.monotonic() > deadline:
                raise SystemExit("The services did not start. Try `myoline up` to see why.")
            self.idle()
            time.sleep(0.01)

    def trip(self, samples: Samples) -> Chunk:
        chunk = Chunk(stream=self._stream, seq=self._log.next_seq, first_sample=self._sample, samples=pack(samples))
        chunk.n_samples, chunk.acquired_us = samples.shape[1], time.time_ns() // 1000
        self._sample += samples.shape[1]
        self._outlet.publish(self._log, [chunk])
        self._outlet.flush(now := time.monotonic())
        while True:
            try:
                for chunks in self._inlet.read(now).values():
                    return chunks[-1]
            except zmq.Again:
                self._keep_in_touch()

    def idle(self) -> None:
        while self._inlet.socket.poll(0):
            self._inlet.read(time.monotonic())
        self._keep_in_touch()

    def _keep_in_touch(self) -> None:
        now = time.monotonic()
        self._outlet.serve(now)
        self._outlet.flush(now)
        if self._inlet.due(now):
            self._inlet.request(now, lambda key, received: received)


@contextmanager
def myoline_chain(stream: Stream, commands: dict[str, list[str]], **given: object) -> Iterator[Ends]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        fixed = {"address": f"ipc://{folder}/{{service}}", "models_dir": f"{folder}/models"}
        settings = Settings.model_validate(fixed | {"services": ["acquisition", *commands]} | given)
        for command in commands.values():
            stack.enter_context(running(command, settings.as_environment()))
        yield Ends(stream, settings)


def quantile_ms(durations: Sequence[float], share: float) -> float:
    return float(np.quantile(durations, share)) * 1000


class PassThrough(Worker):
    """Adds no more than the next stage's validation demands."""

    def __init__(self, service: str) -> None:
        self._service = service

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        for chunk in chunks:
            if self._service == "denoiser":
                chunk.cleaned.samples = chunk.samples
            elif self._service == "brake-classifier":
                chunk.brake.SetInParent()
        return chunks


def relay(upstream: str, downstream: str) -> None:
    pull, push = (zmq.Context.instance().socket(kind) for kind in (zmq.PULL, zmq.PUSH))
    pull.connect(upstream)
    push.bind(downstream)
    while True:
        push.send(pull.recv())


if __name__ == "__main__":
    if sys.argv[1] == "relay":
        relay(*sys.argv[2:])
    run_stage(sys.argv[1], lambda first: PassThrough(sys.argv[1]))
