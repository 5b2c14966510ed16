"""Crashes, pauses, full disks and cut links, with real processes."""

import sys
from contextlib import ExitStack

import numpy as np
import pytest
from tests.support.hosts import Hosts
from tests.support.models import variant
from tests.support.processes import MYOLINE, RedisServer, Running, free_port, wait_for
from tests.support.runs import assert_whole, chunks_of, summary, wait_for_chunk, wait_for_progress

import myoline
from myoline.io.run.container import RunReader
from myoline.models.artefact import Artefact
from myoline.models.backends import RedisBackend
from myoline.models.store import Index, open_store
from myoline.wire.messages_pb2 import Brake, Chunk
from myoline_services.launcher.addresses import own_addresses
from myoline_services.runtime.sockets import probe
from myoline_services.settings import Settings
from myoline_services.topology import SERVICES

NAMES = [name for name in SERVICES if name != "lsl-output"]
DRIVER = "simulated-driver"
BRAKE = "brake-classifier"


@pytest.fixture
def settings(tmp_path_factory):
    """Sockets that the test can reach too."""
    with own_addresses(tmp_path_factory.mktemp("s")) as chosen:
        yield Settings(**chosen)


def up(settings, out, *arguments, **options):
    addresses = ("--address", settings.address, "--base-port", settings.base_port, "--port", free_port())
    return Running(*MYOLINE, "up", *addresses, "--out", out, *arguments, **options)


def counter(service, settings, name):
    status = probe(service, settings)
    return status.counters[name] if status else 0


def test_kill_9_of_each_service_in_turn_loses_nothing(cli, settings, tmp_path):
    source = ("--duration", 70, "--contaminate", "mains,ecg", "--snr", 0)
    with up(settings, tmp_path / "hit", *source, "--speed", 4) as platform:
        for name in NAMES:
            wait_for_progress(tmp_path / "hit", 150)
            platform.service(name).kill()
            wait_for(lambda: f"{name} stopped, and is being restarted" in platform.output, "the notice")  # noqa: B023
            wait_for(lambda: probe(name, settings), "the restart")  # noqa: B023
        assert platform.finish() == 0
    assert_whole(tmp_path / "hit", {DRIVER: 70_000})
    cli("up", *source, "--speed", 0, "--out", tmp_path / "calm", "--port", free_port())

    def both(part):
        return (myoline.read(tmp_path / run / "run.mcap", stream=part).signal for run in ("hit", "calm"))

    np.testing.assert_array_equal(*both("input"))
    hit, calm = both("clean")
    # The tolerance of docs/reliability.md: in any second, the difference is 20 dB below the input's RMS.
    worst_second = (hit - calm).reshape(5, -1, 1000).std(axis=2).max(axis=1)
    assert (worst_second < 0.1 * next(both("input")).std(axis=1)).all()
    assert (
        summary(tmp_path / "hit")["streams"][DRIVER]["brakings"]
        == summary(tmp_path / "calm")["streams"][DRIVER]["brakings"]
    )


def test_a_crash_loop_is_given_up_loudly(cli):
    crash = f"contamination={sys.executable} -c 'raise SystemExit(7)'"
    lines = cli("up", "--services", "acquisition,contamination", "--replace", crash, code=1).stderr.splitlines()
    assert ["being restarted" in line for line in lines] == [True] * 4 + [False]
    assert lines[-1] == "Error: Gave up on contamination, which crashed 5 times in a row. It exited with code 7."


def test_services_start_in_any_order_and_a_paused_one_holds_the_source_back(settings, tmp_path):
    env = {"MYOLINE_ADDRESS": settings.address, "MYOLINE_OUT": tmp_path, "MYOLINE_PORT": free_port()}
    env |= {
        "MYOLINE_BASE_PORT": settings.base_port,
        "MYOLINE_DURATION": 40,
        "MYOLINE_SPEED": 0,
        "MYOLINE_METHOD": "none",
    }
    order = [name for name in np.random.default_rng(3).permutation(NAMES) if name != "metrics"]
    with ExitStack() as stack:
        for name in ("metrics", *order):
            service = stack.enter_context(Running(*MYOLINE, "serve", name, env=env))
            wait_for(lambda: probe(name, settings), name)  # noqa: B023
            if name == "metrics":
                paused = service.process
                paused.suspend()
        wait_for(lambda: len(chunks_of(tmp_path, BRAKE)) >= 300, "the window to fill")
        assert [probe(name, settings).unacked for name in ("acquisition", "denoiser", BRAKE)] == [300] * 3
        assert len(chunks_of(tmp_path, BRAKE)) == 300
        paused.resume()
        wait_for(lambda: (status := probe("acquisition", settings)) and status.finished, "the end")
        assert_whole(tmp_path, {DRIVER: 40_000})


def test_a_live_source_under_overload_and_after_a_crash(settings, tmp_path):
    def is_fresh(chunk):
        return chunk.brake.state != Brake.UNKNOWN

    with up(settings, tmp_path, "--deadline-ms", 1500) as platform:
        wait_for_chunk(tmp_path, BRAKE, is_fresh, "a decision")

        # Stalled observers hold nothing up: the brake-classifier goes on until they have missed its whole log.
        observers = [platform.service(name) for name in ("metrics", "reward-classifier")]
        for observer in observers:
            observer.suspend()
        wait_for_progress(tmp_path, 800)
        for observer in observers:
            observer.resume()
        wait_for(lambda: counter("denoiser", settings, "skipped"), "the skip to be counted")

        denoiser = platform.service("denoiser")
        denoiser.suspend()
        wait_for(lambda: probe("acquisition", settings).unacked >= 300, "the buffer to fill")
        wait_for(lambda: probe("denoiser", settings, 0.5) is None, "some samples to be dropped")
        denoiser.resume()
        wait_for(lambda: any(c.gap_reason == "overload" for c in chunks_of(tmp_path, BRAKE)), "the gap")
        wait_for_chunk(tmp_path, BRAKE, is_fresh, "fresh decisions")
        dropped = counter("acquisition", settings, "overflow_samples")

        platform.service("acquisition").kill()
        epoch = chunks_of(tmp_path, BRAKE)[0].stream.epoch
        wait_for_chunk(tmp_path, BRAKE, lambda c: c.stream.epoch != epoch and is_fresh(c), "the new epoch")
        assert platform.interrupt() == 0
    decisions = chunks_of(tmp_path, BRAKE)
    late = [c for c in decisions if c.timings[-2].age_s > 1.5 or c.kind == Chunk.GAP]
    assert len(late) > 100
    assert {chunk.brake.state for chunk in late} == {Brake.UNKNOWN}
    gaps = myoline.read(tmp_path / "run.mcap").gaps
    assert sum(gap.n_samples for gap in gaps if gap.reason == "overload") == dropped > 0
    assert [gap.reason for gap in gaps].count("the source restarted") == 1


def test_models_change_in_a_running_service_and_outlive_redis(cli, settings, tmp_path):
    out = tmp_path / "run"

    def in_use(service, field, artefact):
        label = f"{artefact.card.kind}@{artefact.version}"
        wait_for_chunk(out, service, lambda chunk: getattr(chunk, field).model == label, label)

    def force(artefact):
        """Make it current, as a faulty tool might, without the checks of `promote`."""
        store.push(artefact)
        index = store.index(artefact.card.kind)
        forced = Index(versions=index.versions, history=[*index.history, artefact.version])
        RedisBackend(redis.url).edit_index(artefact.card.kind, lambda _: forced.model_dump_json().encode())

    with RedisServer(tmp_path, password="s3cret") as redis, up(settings, out, "--redis", redis.url) as platform:
        store = open_store(redis.url)
        wait_for_progress(out)
        shipped, denoiser, brake = (
            store.get("denoiser", store.index("denoiser").current),
            variant("denoiser"),
            variant("brake"),
        )
        for artefact in (denoiser, brake):
            artefact.save(tmp_path / "model")
            cli("models", "push", tmp_path / "model", "--promote", "--redis", redis.url)
        in_use("denoiser", "cleaned", denoiser)
        in_use(BRAKE, "brake", brake)

        redis.stop()
        wait_for(lambda: counter("denoiser", settings, "store_lost"), "the outage to be noticed")
        in_use("denoiser", "cleaned", denoiser)
        redis.start()
        cli("models", "rollback", "denoiser", "--redis", redis.url)
        in_use("denoiser", "cleaned", shipped)

        whole = variant("denoiser", "cut short")
        force(Artefact(whole.card, {n: c if n == "card.json" else c[:-1] for n, c in whole.files.items()}))
        wait_for(lambda: counter("denoiser", settings, "refused_model") == 1, "the corrupt model's refusal")
        force(variant("denoiser", graphs_of="reward"))
        wait_for(lambda: counter("denoiser", settings, "refused_model") == 2, "the misshapen model's refusal")
        force(variant("brake", fs=2000.0))
        wait_for(lambda: counter(BRAKE, settings, "refused_model"), "the other rate's refusal")
        in_use("denoiser", "cleaned", shipped)
        in_use(BRAKE, "brake", brake)
        assert platform.interrupt() == 0
        assert "s3cret" not in platform.output


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot limit the size of a process's files")
@pytest.mark.parametrize("live", [False, True])
def test_a_full_disk_leaves_a_run_that_opens_and_never_stalls_braking(settings, tmp_path, live):
    limited = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (90_000, 90_000)); import myoline_services.__main__"
    source = () if live else ("--duration", 60, "--speed", 0)
    replace = ("--replace", f"recorder={sys.executable} -c '{limited}' serve recorder")
    with up(settings, tmp_path, *source, "--method", "none", *replace) as platform:
        wait_for(lambda: "Gave up on recorder" in platform.output, "the launcher to give up")
        if live:
            shown = platform.output.count(DRIVER)
            wait_for(lambda: platform.output.count(DRIVER) > shown, "the next line")
            assert counter("acquisition", settings, "overflow_samples") == 0
            assert probe(BRAKE, settings)
        assert (platform.interrupt() if live else platform.finish()) == 1
        assert "Free some space" in platform.output
    reader = RunReader(tmp_path / "run.mcap")
    assert len(list(reader)) > 100
    assert not reader.closed
    assert np.isfinite(myoline.read(reader.path).signal[:, :300]).all()


def test_services_on_separate_hosts_survive_a_cut_link(cli, tmp_path):
    cli("keys", tmp_path / "keys")
    out = tmp_path / "run"
    env = {"MYOLINE_ADDRESS": "tcp://{service}:{port}", "MYOLINE_BIND": "tcp://0.0.0.0:{port}", "MYOLINE_OUT": out}
    env |= {"MYOLINE_KEYS": tmp_path / "keys", "MYOLINE_DURATION": 20, "MYOLINE_SPEED": 2}
    with Hosts(NAMES) as hosts, ExitStack() as stack:
        services = {n: stack.enter_context(Running(*hosts.on(n), *MYOLINE, "serve", n, env=env)) for n in NAMES}
        wait_for_progress(out)
        hosts.cut("denoiser")
        wait_for(lambda: all("link_lost" in services[n].output for n in ("denoiser", BRAKE)), "the cut to be noticed")
        hosts.mend("denoiser")
        ended = {"denoiser", "reward-classifier", BRAKE}
        wait_for(lambda: {s for s, c in RunReader(out / "run.mcap") if c.kind == Chunk.END} == ended, "the end")
        with Running(*hosts.on("metrics"), *MYOLINE, "health", "denoiser", env=env) as health:
            assert health.finish() == 0
            assert '"link_lost"' in health.output
    assert_whole(out, {DRIVER: 20_000})
    noisy, cleaned = (myoline.read(out / "run.mcap", stream=part).signal for part in ("input", "clean"))
    np.testing.assert_array_equal(cleaned, myoline.clean(noisy, 1000).astype("f"))
