"""Where `myoline up` listens, and how other programs find that."""

import json
import os
import socket
import tempfile

import pytest

from myoline import MyolineError
from myoline_services.launcher import addresses
from myoline_services.launcher.addresses import own_addresses, page_port, usable_port
from myoline_services.launcher.registry import find_platform, registered
from myoline_services.settings import Settings


@pytest.fixture(autouse=True)
def records(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setenv("MYOLINE_RUNTIME_DIR", str(tmp_path / "records"))
    return tmp_path / "records"


def test_where_unix_sockets_do_not_fit_each_platform_gets_ports_of_its_own(monkeypatch, tmp_path):
    deep = tmp_path / ("x" * 100)
    with own_addresses(deep) as one, own_addresses(deep) as other:
        assert one["address"] == "tcp://127.0.0.1:{port}"
        assert abs(one["base_port"] - other["base_port"]) >= 16
        monkeypatch.setattr(addresses, "_BASE_PORTS", [one["base_port"]])
        monkeypatch.setattr(addresses, "_TRIES", 1)
        with pytest.raises(MyolineError, match="--base-port"), own_addresses(deep):  # though no service listens yet
            pass
    with (
        socket.create_server(("127.0.0.1", one["base_port"] + 3)),
        pytest.raises(MyolineError, match="--base-port"),
        own_addresses(deep),
    ):
        pass


def test_two_launchers_that_start_together_get_different_pages():
    usual = usable_port("127.0.0.1", 0)
    settings = Settings.model_construct(set(), port=usual)
    with page_port(settings) as first, page_port(settings) as second:
        assert first == usual != second


def test_a_platform_is_found_only_while_it_runs(records):
    running = Settings(address="tcp://127.0.0.1:{port}", base_port=20_016, redis="redis://:s3cret@127.0.0.1")
    with registered(running):
        assert find_platform().address_of("denoiser") == "tcp://127.0.0.1:20019"
        assert find_platform(base_port=9000).address_of("denoiser") == "tcp://127.0.0.1:9003"
        [content] = [path.read_bytes() for path in records.glob("*.json")]
        assert b"s3cret" not in content
    assert not list(records.iterdir())
    (records / "killed.json").write_bytes(content)  # its process number is in use, but nobody holds its lock
    assert find_platform().base_port == 7600
    assert not list(records.iterdir())


def test_of_two_platforms_one_must_be_chosen(records):
    with registered(Settings(source=["a.csv"], base_port=20_000)):
        [path] = records.glob("*.json")
        path.write_text(json.dumps(json.loads(path.read_bytes()) | {"pid": 1}), encoding="utf-8")
        with registered(Settings(source=["b.csv"], base_port=21_000)):
            with pytest.raises(MyolineError, match=rf"--pid.*1 \(a.csv.*{os.getpid()} \(b.csv"):
                find_platform()
            assert [find_platform(pid).base_port for pid in (1, os.getpid())] == [20_000, 21_000]
            with pytest.raises(MyolineError, match="These are running"):
                find_platform(2)
