"""One link, over real sockets."""

import math
import time
from types import SimpleNamespace

import pytest
import zmq
from tests.support.processes import free_port, wait_for

from myoline import MyolineError
from myoline.wire.messages_pb2 import Chunk, Delivery, Request, Status
from myoline.wire.validation import MAX_CHUNK_BYTES
from myoline_services.harness.inputs import made_up
from myoline_services.harness.rig import StandInConsumer
from myoline_services.runtime import outlet as outlet_module
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.outlet import Outlet
from myoline_services.runtime.sockets import MAX_DELIVERY_BYTES, listen
from myoline_services.settings import Settings


class Link:
    """A denoiser's outlet, with the brake-classifier and metrics on it."""

    def __init__(self, **settings):
        names = ["denoiser", "brake-classifier", "metrics"]
        self.settings = Settings(address=f"tcp://127.0.0.1:{free_port()}", services=names, **settings)
        self.tally = Tally()
        self.outlet = Outlet("denoiser", self.settings, self.tally, lambda request: Status(service="denoiser"))
        self.brake, self.metrics = (StandInConsumer(name, "denoiser", self.settings) for name in names[1:])
        self.log = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for end in (self.outlet, self.brake, self.metrics):
            end.socket.close()

    def publish(self, count, live=False):
        start = self.log.next_seq if self.log else 0
        chunks = [made_up("denoiser", "s", seq) for seq in range(start, start + count)]
        for chunk in chunks:
            chunk.stream.live, chunk.acquired_us = live, outlet_module.time.time_ns() // 1000
        self.log = self.log or self.outlet.open(chunks[0].stream)
        self.outlet.publish(self.log, chunks)

    def until(self, done, *consumers):
        def step():
            for _ in range(10):
                now = time.monotonic()
                self.outlet.serve(now)
                self.outlet.flush(now)
                for consumer in consumers:
                    consumer.step(now)
                time.sleep(0.001)
            return done()

        wait_for(step, "the link")


def seqs(consumer):
    return [chunk.seq for chunk in consumer.chunks["s", 1]]


def test_a_replay_waits_for_its_slowest_consumer():
    with Link() as link:
        link.publish(1000)
        link.until(lambda: link.brake.n_chunks == 1000, link.brake)
        assert (link.log.watermark, len(link.log.entries)) == (0, 1000)
        link.until(lambda: link.log.watermark == 1000, link.brake, link.metrics)
        assert seqs(link.metrics) == list(range(1000))
        assert len(link.log.entries) == 400  # the 4 s that a restarted consumer warms up on


def test_a_stalled_observer_holds_nothing_up_and_its_skip_is_counted():
    with Link() as link:
        link.publish(10, live=True)
        link.until(lambda: link.metrics.n_chunks == 10, link.brake, link.metrics)
        link.publish(2000, live=True)
        link.until(lambda: link.log.watermark == 2010, link.brake)
        assert (seqs(link.brake), len(link.log.entries)) == (list(range(2010)), 400)
        link.publish(10, live=True)
        link.until(lambda: seqs(link.metrics)[-1] == 2019, link.brake, link.metrics)
        assert link.metrics.n_chunks + link.tally.counts["skipped"] == 2020
        assert link.tally.counts["skipped"] > 1000
        assert not link.metrics.complaints.refusals


def test_streams_take_turns_when_credit_is_short():
    with Link() as link:
        link.brake.total_credit = 0
        for name in "abcdef":
            chunks = [made_up("denoiser", name, seq) for seq in range(50)]
            link.outlet.publish(link.outlet.open(chunks[0].stream), chunks)
        while link.brake.n_chunks < 24:
            link.brake.total_credit += 4
            link.until(lambda: link.brake.n_chunks == link.brake.total_credit, link.brake)
        assert [len(link.brake.chunks[name, 1]) for name in "abcdef"] == [4] * 6


def test_only_unacknowledged_chunks_count_against_the_memory_bound():
    with Link() as link:
        link.publish(500)
        link.until(lambda: link.log.watermark == 500, link.brake, link.metrics)
        assert link.log.unacked_bytes() == 0
        link.publish(7)
        assert link.log.unacked_bytes() == sum(map(len, link.log.entries[-7:]))


def test_a_lost_delivery_is_sent_again():
    with Link() as link:
        link.until(lambda: link.brake.answered, link.brake)
        link.publish(20)
        link.outlet.flush(time.monotonic())
        while not Delivery.FromString(link.brake.socket.recv()).chunks:
            pass
        link.until(lambda: link.brake.n_chunks == 20, link.brake)
        assert seqs(link.brake) == list(range(20))


@pytest.mark.parametrize(
    ("bad", "refusal"), [(b"\xff\xff", "not a chunk"), (None, "over 16 MiB")], ids=["damaged", "oversized"]
)
def test_one_bad_chunk_does_not_spoil_its_delivery(bad, refusal):
    chunks = [made_up("denoiser", "s", seq) for seq in range(3)]
    chunks[1].gap_reason = "" if bad else "x" * MAX_CHUNK_BYTES
    payloads = [chunk.SerializeToString() for chunk in chunks]
    with Link() as link:
        link.until(lambda: link.brake.answered, link.brake)
        session = link.outlet._sessions[0]
        link.outlet._send(session.peer, Delivery(session=session.number, chunks=[bad, *payloads] if bad else payloads))
        session.sent += 3 + bool(bad)
        link.until(lambda: link.brake.n_chunks == 3, link.brake)
        assert [chunk.kind for chunk in link.brake.chunks["s", 1]] == [0, 0 if bad else Chunk.GAP, 0]
        (complaint,) = link.brake.complaints.refusals
        assert refusal in complaint


def test_single_chunks_come_once_each_and_within_the_credit():
    with Link() as link:
        link.brake.total_credit = 6
        for count in range(1, 11):
            link.publish(1)
            link.until(lambda count=count: link.metrics.n_chunks == count, link.brake, link.metrics)
        assert seqs(link.brake) == list(range(6))
        link.brake.total_credit = None
        link.until(lambda: link.brake.n_chunks == 10, link.brake)
        assert seqs(link.brake) == seqs(link.metrics) == list(range(10))
        assert link.brake.complaints.refusals == link.metrics.complaints.refusals == []


@pytest.mark.parametrize(
    ("producer", "consumer", "is_held", "passed_on_ms"),
    [
        ("acquisition", "contamination", True, 60_000),
        ("denoiser", "brake-classifier", False, 60_000),
        ("denoiser", "metrics", True, 0),
    ],
)
def test_only_the_source_holds_chunks_back_from_the_braking_path(producer, consumer, is_held, passed_on_ms):
    settings = Settings(address=f"tcp://127.0.0.1:{free_port()}")
    outlet, inlet = (
        Outlet(producer, settings, Tally(), lambda request: Status()),
        StandInConsumer(consumer, producer, settings),
    )
    inlet.patience_ms = 60_000
    with outlet.socket, inlet.socket:
        wait_for(lambda: outlet.serve(0) or inlet.step(time.monotonic()) or inlet.answered, "the link")
        log = outlet.open(made_up(producer, "s", 0).stream)
        for seq in range(3):
            outlet.publish(log, [made_up(producer, "s", seq)])
            outlet.flush(seq)
        assert outlet.held_until() == (60 if is_held else math.inf)
        assert outlet.patience_ms() == passed_on_ms
        outlet.flush(60)
        wait_for(lambda: inlet.step(time.monotonic()) or inlet.n_chunks == 3, "the chunks")


def test_a_link_recovers_from_a_message_too_large_for_the_socket():
    with Link() as link:
        link.until(lambda: link.brake.answered, link.brake)
        link.outlet.socket.send_multipart([link.outlet._sessions[0].peer, bytes(MAX_DELIVERY_BYTES + 1)])
        link.publish(20)
        link.until(lambda: link.brake.n_chunks == 20, link.brake)
        assert seqs(link.brake) == list(range(20))


def test_a_chunks_age_survives_a_wrong_clock(monkeypatch):
    an_hour_slow = SimpleNamespace(time_ns=lambda: time.time_ns() - 3600 * 10**9)
    monkeypatch.setattr(outlet_module, "time", an_hour_slow)
    with Link() as link:
        link.until(lambda: link.brake.answered, link.brake)
        link.publish(1)
        link.until(lambda: link.brake.n_chunks, link.brake)
        assert abs(time.time() - link.brake.chunks["s", 1][0].acquired_us / 1e6) < 600


@pytest.fixture(scope="module")
def keys(cli, tmp_path_factory):
    folder = tmp_path_factory.mktemp("keys")
    cli("keys", folder)
    return folder


def test_keys_are_private_and_never_replaced(cli, keys):
    before = {path.name: path.read_bytes() for path in keys.iterdir()}
    cli("keys", keys)
    assert {path.name: path.read_bytes() for path in keys.iterdir()} == before
    assert {path.stat().st_mode & 0o777 for path in keys.glob("*.key_secret")} == {0o600}


@pytest.mark.parametrize("stranger", ["no key", "a key that is not on the list"])
def test_a_stranger_gets_nothing_and_acknowledges_nothing(keys, stranger):
    from zmq.auth import load_certificate

    with Link(keys=keys) as link, zmq.Context.instance().socket(zmq.DEALER) as socket:
        socket.linger = 0
        if stranger != "no key":
            socket.curve_publickey, socket.curve_secretkey = zmq.curve_keypair()
            socket.curve_serverkey = load_certificate(keys / "denoiser.key")[0]
        turned_away = socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        socket.connect(link.settings.address)
        request = Request(version=1, consumer="metrics", session=1, credit=100)
        request.positions.add(stream_id="s", epoch=1, next_seq=10, acked_seq=10)
        socket.send(request.SerializeToString())
        link.publish(50)
        link.until(lambda: link.brake.n_chunks == 50 and turned_away.poll(0), link.brake)
        assert not socket.poll(100)
        assert link.log.watermark == 0
        socket.disable_monitor()
        turned_away.close()


@pytest.mark.parametrize("curve", [False, True])
def test_an_impostor_producer_injects_nothing(keys, curve):
    with zmq.Context.instance().socket(zmq.ROUTER) as impostor:
        impostor.linger = 0
        if curve:
            impostor.curve_publickey, impostor.curve_secretkey = zmq.curve_keypair()
            impostor.curve_server = True
        turned_away = impostor.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        port = impostor.bind_to_random_port("tcp://127.0.0.1")
        consumer = StandInConsumer("metrics", "denoiser", Settings(address=f"tcp://127.0.0.1:{port}", keys=keys))
        wait_for(lambda: consumer.step(time.monotonic()) or turned_away.poll(0), "the handshake to fail")
        assert not impostor.poll(100)  # a ROUTER can send only to a peer that it has heard from
        assert not consumer.answered
        consumer.socket.close()
        impostor.disable_monitor()
        turned_away.close()


@pytest.mark.parametrize("bind", ["tcp://0.0.0.0:{port}", "tcp://*:{port}", "tcp://eth0:{port}"])
def test_a_public_address_needs_curve_or_an_explicit_setting(bind):
    with pytest.raises(MyolineError, match="--insecure"):
        listen("denoiser", Settings(bind=bind))
