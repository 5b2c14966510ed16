"""What the first release stored, from the simulated driver. Every later release must open it as it is."""

import hashlib
import shutil
from pathlib import Path

import pytest
from tests.support.processes import RedisServer, free_port
from tests.support.runs import assert_whole

import myoline
from myoline.models.store import open_store

V1 = Path(__file__).parents[1] / "fixtures" / "v1"
RUN = V1 / "run" / "run.mcap"
EVENTS = (V1 / "run" / "events.csv").read_text()
FIRST, SECOND = "c6a7106ecf37", "8393b4662e0f"


@pytest.mark.parametrize(
    ("part", "digest"), [("input", "a93e654fb4e57001"), ("clean", "7b137e975195d495"), ("truth", "58f6a7409d612b81")]
)
def test_the_run_opens_with_every_sample(part, digest):
    recording = myoline.read(RUN, stream=part)
    assert (recording.signal.shape, recording.fs, recording.channels[0]) == ((5, 2000), 1000, "sim_tibialis")
    assert hashlib.sha256(recording.signal.astype("<f4").tobytes()).hexdigest().startswith(digest)
    assert recording.other["pedal"].sum() == 300


def test_the_run_replays_and_the_model_finds_its_braking(cli, tmp_path):
    cli("up", RUN, "--speed", 0, "--brake-model", V1 / "model", "--out", tmp_path, "--port", free_port())
    assert_whole(tmp_path, {"simulated": 2000})
    assert (tmp_path / "events.csv").read_text() == EVENTS


def check(store):
    assert store.index("brake").history == [FIRST, SECOND]
    assert store.seed("brake").current == SECOND  # a user's choice outlives an upgrade
    assert store.load("brake", SECOND).card.simulated
    assert store.rollback("brake") == FIRST


def test_the_folder_store_opens(tmp_path):
    check(open_store(folder=shutil.copytree(V1 / "store", tmp_path / "store")))


def test_the_redis_layout_opens(tmp_path):
    with RedisServer(tmp_path) as redis:
        redis.client.set("myoline:models:brake:index", (V1 / "store/brake/index.json").read_bytes())
        for file in (V1 / "store/brake").glob("*/*"):
            redis.client.hset(f"myoline:models:brake:{file.parent.name}", file.name, file.read_bytes())
        check(open_store(redis.url))
