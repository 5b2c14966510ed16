"""One real service, with a stand-in for each of its neighbours."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Chunk, Delivery, Status
from myoline_services.launcher.addresses import own_addresses, usable_port
from myoline_services.launcher.process import ServiceProcess
from myoline_services.runtime.inlet import CREDIT, Inlet
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.outlet import Outlet
from myoline_services.runtime.prober import Prober
from myoline_services.runtime.sockets import OPERATOR
from myoline_services.runtime.stream_log import Key
from myoline_services.settings import Settings, load_settings
from myoline_services.topology import feeds


class Breach(MyolineError):
    """The service did not keep to the contract."""


class _Complaints(Tally):
    def __init__(self) -> None:
        super().__init__(quiet=True)
        self.refusals: list[str] = []

    def note(self, event: str, message: str, amount: int = 1, error: BaseException | None = None) -> None:
        if event.startswith("refused"):
            self.refusals.append(message)


class StandInProducer(Outlet):
    def __init__(self, name: str, consumer: str, settings: Settings) -> None:
        only_it = settings.model_copy(update={"services": [consumer]})
        super().__init__(name, only_it, Tally(quiet=True), lambda request: Status(service=name))

    def offer(self, chunk: Chunk) -> None:
        chunk.acquired_us = time.time_ns() // 1000
        self.publish(self.logs.get((chunk.stream.id, chunk.stream.epoch)) or self.open(chunk.stream), [chunk])

    def inject(self, *payloads: bytes) -> None:
        """Slip these in as chunks, outside the log."""
        for session in self._sessions:
            self._send(session.peer, Delivery(session=session.number, offset=session.sent, chunks=payloads))
            session.sent += len(payloads)

    def inject_message(self, message: bytes) -> None:
        for session in self._sessions:
            self.socket.send_multipart([session.peer, message])


class StandInConsumer(Inlet):
    def __init__(self, name: str, producer: str, settings: Settings) -> None:
        self.complaints = _Complaints()
        super().__init__(name, producer, settings, self.complaints)
        self.chunks: dict[Key, list[Chunk]] = defaultdict(list)
        self.acknowledging = True
        self.total_credit: int | None = None
        """If set, it grants no more than this in all."""

    def step(self, now: float) -> None:
        while self.socket.poll(0):
            for key, chunks in self.read(now).items():
                self.chunks[key] += chunks
        credit = CREDIT if self.total_credit is None else max(0, self.total_credit - self.n_chunks)
        self.request(now, lambda key, received: received if self.acknowledging else 0, credit)

    @property
    def n_chunks(self) -> int:
        return sum(map(len, self.chunks.values()))


def rig_settings(service: str, folder: Path, **given: Any) -> Settings:
    """Settings that keep a service's sockets and files inside `folder`, away from any platform that is running."""
    with own_addresses(folder) as chosen:
        settings = load_settings(**given).model_copy(update=chosen)
    settings.bind = settings.address
    settings.services, settings.keys = [], None
    settings.out = folder / "run" if service == "recorder" else None
    settings.lsl_out = service == "lsl-output"
    settings.port = usable_port(settings.http_host, 0)
    return settings


class Rig:
    def __init__(self, service: str, command: Sequence[str], settings: Settings, timeout_s: float) -> None:
        self.service, self.settings, self._timeout_s = service, settings, timeout_s
        self.producers = {name: StandInProducer(name, service, settings) for name in feeds(service)}
        takers = [name for name in settings.running() if service in feeds(name)]
        self.consumers = {name: StandInConsumer(name, service, settings) for name in takers}
        self._prober = Prober(OPERATOR, [service], settings)
        self._output: deque[str] = deque(maxlen=5)
        self.process = ServiceProcess(service, command, settings.as_environment(), self._output.append)

    def __enter__(self) -> "Rig":
        return self

    def __exit__(self, *_: object) -> None:
        self.process.ask_to_stop()
        self.process.wait(5)
        for socket in [end.socket for end in self.producers.values()] + [end.socket for end in self.consumers.values()]:
            socket.close()
        self._prober.close()

    @property
    def status(self) -> Status | None:
        return self._prober.statuses.get(self.service)

    def acknowledged(self) -> bool:
        """Whether the service has acknowledged all that it was offered."""
        return all(log.watermark >= log.next_seq for end in self.producers.values() for log in end.logs.values())

    def until(self, done: Callable[[], object], failure: str, timeout_s: float | None = None) -> None:
        deadline = time.monotonic() + (timeout_s or self._timeout_s)
        while not done():
            if time.monotonic() > deadline:
                raise Breach(failure)
            self.step()

    def idle(self, seconds: float) -> None:
        """Give the service time to do what it should not."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.step()

    def step(self) -> None:
        time.sleep(0.005)
        now = time.monotonic()
        self._prober.poll(now)
        for producer in self.producers.values():
            producer.serve(now)
            producer.flush(now)
        for consumer in self.consumers.values():
            consumer.step(now)
            if consumer.complaints.refusals:
                raise Breach(f"Its consumer could not accept its output. {consumer.complaints.refusals[0]}")
        if cause := self.process.died():
            raise Breach(" ".join([f"It stopped. {cause}", *self._output]))

    def crash_and_restart(self) -> None:
        self.process.kill()
        self.process.wait(5)
        self._prober.statuses.clear()
        self.process.start()
