"""Peers that are reached by name, through resolvers that the tests set up."""

import socket
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from tests.support.hosts import Hosts
from tests.support.processes import free_port, wait_for

from myoline import MyolineError
from myoline.wire.messages_pb2 import Status
from myoline_services.harness.inputs import made_up
from myoline_services.harness.rig import StandInConsumer
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.outlet import Outlet
from myoline_services.runtime.prober import Prober
from myoline_services.runtime.sockets import Peer, probe
from myoline_services.settings import Settings

two_loopbacks = pytest.mark.skipif(sys.platform == "darwin", reason="macOS has only one loopback address")


class Network(ExitStack):
    """Metrics follows and probes a denoiser. Its name is `localhost`, which a mock resolves to `host`."""

    def __init__(self, monkeypatch):
        super().__init__()
        self.host, self.asked, self.answering = None, 0, threading.Event()
        self.answering.set()
        monkeypatch.setattr(socket, "getaddrinfo", self._resolve)
        self.settings = Settings(address=f"tcp://localhost:{free_port()}", services=["denoiser"])
        self.outlets = []
        self.inlet = StandInConsumer("metrics", "denoiser", self.settings)
        self.prober = self.enter_context(closing(Prober("metrics", ["denoiser"], self.settings)))
        self.callback(lambda: self.inlet.socket.close())
        self.callback(self.answering.set)

    def _resolve(self, name, port, *_):
        self.asked += 1
        self.answering.wait()
        if self.host is None:
            raise socket.gaierror(socket.EAI_NONAME, "unknown")
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (self.host, int(port)))]

    def start(self, host, label):
        settings = self.settings.model_copy(update={"bind": self.settings.address.replace("localhost", host)})
        self.outlets.append(outlet := Outlet("denoiser", settings, Tally(), lambda request: Status(problem=label)))
        self.callback(outlet.socket.close)
        chunk = made_up("denoiser", label, 0)
        outlet.publish(outlet.open(chunk.stream), [chunk])

    def step(self):
        now = time.monotonic()
        for outlet in self.outlets:
            outlet.serve(now)
            outlet.flush(now)
        self.inlet.step(now)
        self.prober.poll(now)

    def until(self, done):
        wait_for(lambda: self.step() or done(), "the link")

    def has_reached(self, label):
        return (label, 1) in self.inlet.chunks and self.prober.statuses.get("denoiser", Status()).problem == label


@two_loopbacks
def test_a_peer_is_followed_to_its_new_address_and_the_old_ones_heir_is_not_taken_for_it(monkeypatch):
    with Network(monkeypatch) as network:
        network.start("127.0.0.2", "first")
        network.until(lambda: network.asked > 2)  # the name is not known at first
        network.host = "127.0.0.2"
        network.until(lambda: network.has_reached("first"))
        network.answering.clear()
        asked = network.asked
        network.outlets.pop().socket.close()
        network.until(lambda: network.asked >= asked + 2)
        network.start("127.0.0.2", "another shard")
        network.start("127.0.0.3", "second")
        until = time.monotonic() + 0.3
        network.until(lambda: time.monotonic() > until)
        assert network.asked == asked + 2  # each link waits for its one look-up
        network.host = "127.0.0.3"
        network.answering.set()
        network.until(lambda: network.has_reached("second"))
        assert [name for name, _ in network.inlet.chunks] == ["first", "second"]


def test_a_probe_gives_up_on_a_name_that_is_never_answered(monkeypatch):
    with Network(monkeypatch) as network:
        network.answering.clear()
        assert probe("denoiser", network.settings, timeout_s=0.05) is None


@pytest.mark.parametrize("address", ["tcp://localhost", "tcp://{servce}:{port}", "localhost:{port}"])
def test_what_is_no_address_is_refused_at_once(address):
    with pytest.raises(MyolineError, match="is not an address"):
        Peer("metrics", "denoiser", Settings(address=address))


WHILE_ONE_NAME_HANGS = """
import socket, time
from myoline.wire.messages_pb2 import Status
from myoline_services.runtime.inlet import Inlet
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.outlet import Outlet
from myoline_services.runtime.prober import Prober
from myoline_services.settings import Settings

name_server = socket.socket(type=socket.SOCK_DGRAM)
name_server.bind(("127.0.0.1", 53))
settings = Settings(address="tcp://{service}:{port}", bind="tcp://10.213.0.1:{port}", insecure=True)
absent = Inlet("metrics", "brake-classifier", settings, Tally())
name_server.recv(512)  # it is asked, and never answers
outlet = Outlet("denoiser", settings, Tally(), lambda request: Status())
inlet, prober = Inlet("metrics", "denoiser", settings, Tally()), Prober("metrics", settings.running(), settings)
while not (inlet.answered and prober.statuses):
    outlet.serve(now := time.monotonic())
    prober.poll(now)
    for each in (absent, inlet):
        each.request(now, lambda key, received: received)
    if inlet.socket.poll(10):
        inlet.read(now)
print(*prober.statuses)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="network namespaces are Linux's")
def test_a_name_server_that_hangs_stalls_no_other_link_nor_the_exit():
    with Hosts(["denoiser"]) as hosts:
        on_host = hosts.on("denoiser")
        resolver = "nameserver 127.0.0.1\noptions timeout:30 attempts:5\n"
        Path("/etc/netns", on_host[-1], "resolv.conf").write_text(resolver, encoding="utf-8")
        printed = subprocess.check_output([*on_host, sys.executable, "-c", WHILE_ONE_NAME_HANGS], timeout=25)
    assert printed.split() == [b"denoiser"]
