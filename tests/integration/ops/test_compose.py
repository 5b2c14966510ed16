"""docker-compose.yml, as Compose itself reads it."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from tests.integration.ops.containers import Containers
from tests.support.hosts import Hosts
from tests.support.processes import tool, wait_for
from tests.support.runs import assert_whole, summary
from tests.support.tools import DEPLOY, ROOT, run

import myoline
from myoline.brake.simulator import SimulatedDriver
from myoline_services.settings import Settings

OVERRIDES = sorted(path.stem for path in (DEPLOY / "compose").glob("*.yml"))


def resolved(*overrides, **variables):
    files = [ROOT / "docker-compose.yml", *(DEPLOY / "compose" / f"{name}.yml" for name in overrides)]
    flags = ["--env-file", os.devnull, *(word for file in files for word in ("-f", file))]
    environment = {"PATH": os.environ["PATH"]} | {name: str(value) for name, value in variables.items()}
    return json.loads(run("docker-compose", *flags, "config", "--format", "json", env=environment))["services"]


def ours(services):
    return {name: s for name, s in services.items() if s["image"].startswith("myoline") and name != "keys"}


def test_it_meets_the_compose_schema():
    run("check-jsonschema", "--builtin-schema", "vendor.compose-spec", ROOT / "docker-compose.yml")


@pytest.mark.parametrize("overrides", [[], OVERRIDES])
def test_services_are_watched_restarted_and_published_only_on_loopback(overrides):
    services = resolved(*overrides)
    del services["keys"]
    assert all(service["healthcheck"]["test"] for service in services.values())
    assert {service["restart"] for service in services.values()} == {"unless-stopped"}
    published = {name: port["host_ip"] for name, service in services.items() for port in service.get("ports", [])}
    assert published == dict.fromkeys(("metrics", "prometheus", "grafana"), "127.0.0.1")
    assert [volume["type"] for volume in services["redis"]["volumes"]] == ["volume"]
    assert all(Path(v["source"]).is_dir() for s in services.values() for v in s["volumes"] if v["type"] == "bind")

    environment, *others = (service["environment"] for service in ours(services).values())
    assert all(other == environment for other in others)
    settings = {name.removeprefix("MYOLINE_").lower(): value for name, value in environment.items()}
    assert set(settings) <= set(Settings.model_fields)
    assert set(Settings(out=settings.get("out")).running()) == set(ours(services))


def test_a_replay_gets_through_its_services_on_hosts_of_their_own(tmp_path):
    tool("prometheus")
    driver, recordings = SimulatedDriver(3), tmp_path / "recordings"
    signal = driver.read(15_000)[0].astype(np.float32)
    recordings.mkdir()
    np.savez(recordings / "drive.npz", signal=signal, fs=driver.fs, channels=driver.channels)
    variables = {"MYOLINE_SOURCE": "drive.npz", "MYOLINE_RECORDINGS": recordings, "MYOLINE_SPEED": 0}
    variables["MYOLINE_METHOD"] = "supdqn"  # the cache starts empty, and the default has far more to compile
    services = resolved("record", **variables)

    with Hosts(list(services)) as hosts, Containers(hosts, tmp_path) as containers:

        def start(name, service, command=None):
            mounts = [
                (
                    containers.volume(v["source"]) if v["type"] == "volume" else v["source"],
                    v["target"],
                    "read_only" in v,
                )
                for v in service["volumes"]
            ]
            return containers.myoline(name, command or service["command"], service.get("environment", {}), mounts)

        def is_healthy(name):
            return start(name, services[name], services[name]["healthcheck"]["test"][1:]).finish() == 0

        assert start("keys", services["keys"]).finish() == 0
        containers.redis(services["redis"]["command"])
        containers.prometheus(f"{services['prometheus']['volumes'][0]['source']}/prometheus.yml")
        running = {name: start(name, service) for name, service in ours(services).items()}

        containers.wait_until("myoline_stream_ended == 1 and on () sum(myoline_brake_samples_total) == 15000")
        containers.wait_until(f"sum(myoline_service_up) == {len(running)}")
        assert is_healthy("denoiser")
        assert running["recorder"].interrupt() == 0
        assert not is_healthy("recorder")
        out = tmp_path / "runs" / "run"
        assert_whole(out, {"drive": 15_000})
        assert summary(out)["streams"]["drive"]["brakings"] >= 1
        cleaned = myoline.read(out / "run.mcap", stream="clean").signal
        np.testing.assert_allclose(cleaned, myoline.clean(signal, driver.fs, "supdqn"), atol=1e-2)
        assert any(b"myoline:models:brake" in file.read_bytes() for file in (tmp_path / "redis").rglob("*.aof"))

        assert running["denoiser"].interrupt() == 0
        swapped = start("denoiser", resolved("record", "swap-denoiser", **variables)["denoiser"])
        wait_for(lambda: "Ready on" in swapped.output, "the other denoiser")
        assert is_healthy("denoiser")
