"""What the first release stored, from the simulated driver. Every later release must open it as it is."""

import base64
import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from tests.support.processes import RedisServer, free_port
from tests.support.runs import assert_whole

import myoline
from myoline.models.artefact import Artefact
from myoline.models.cache import SHIPPED, ModelCache
from myoline.models.store import open_store

V1 = Path(__file__).parents[2] / "fixtures" / "v1"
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


def test_every_key_that_the_first_release_wrote_to_redis_opens(tmp_path):
    with RedisServer(tmp_path) as redis:
        for key, value in json.loads((V1 / "redis.json").read_text()).items():
            if isinstance(value, str):
                redis.client.set(key, value)
            else:
                redis.client.hset(key, mapping={name: base64.b64decode(text) for name, text in value.items()})
        check(open_store(redis.url))


@pytest.mark.parametrize(("suffix", "tolerance"), [("csv", 1e-5), ("npz", 1e-5), ("mat", 1e-5), ("edf", 0.01)])
def test_a_cleaned_file_opens_whole(suffix, tolerance):
    with pytest.warns(myoline.MyolineWarning, match="20 samples"):
        recording = myoline.read(V1 / "files" / f"cleaned.{suffix}")
    np.testing.assert_allclose(recording.signal, np.load(V1 / "gave.npz")["auto"], atol=tolerance)
    assert (recording.fs, recording.units) == (1000, ["uV", "uV"])
    assert [name.split(" (")[0] for name in recording.channels] == ["EMG tibialis", "EMG soleus"]
    assert [(gap.sample, gap.n_samples) for gap in recording.gaps] == [(700, 20)]
    assert recording.other["pedal"].sum() == pytest.approx(5 * 499, abs=0.5)


@pytest.mark.parametrize(
    ("method", "kinds"), [("network", ["denoiser"]), ("auto", ["denoiser"]), ("auto", ["denoiser", "auto-agent"])]
)
def test_a_denoiser_of_the_first_release_gives_what_it_gave_and_warns(method, kinds):
    signal = np.loadtxt(V1 / "files" / "input.csv", delimiter=",", skiprows=1)[:, 1:3].T
    with pytest.warns(myoline.MyolineWarning, match="can erase"):
        cleaned = myoline.clean(signal, 1000, method, model=[V1 / kind for kind in kinds])
    np.testing.assert_allclose(cleaned, np.load(V1 / "gave.npz")[method], atol=1e-3)  # processors round differently


@pytest.mark.parametrize("chosen", [False, True])
def test_an_upgrade_replaces_the_first_denoiser_and_its_agent_unless_somebody_chose_it(tmp_path, monkeypatch, chosen):
    store, kinds = open_store(folder=tmp_path), ("auto-agent", "denoiser")
    with monkeypatch.context() as first_release:
        first_release.setattr("myoline.models.store.SHIPPED", V1)
        before = [store.seed(kind).current for kind in kinds]
    if chosen:
        store.promote("denoiser", before[1])
    after = [store.seed(kind).current for kind in kinds]
    assert after == (before if chosen else [Artefact.load(SHIPPED / kind).version for kind in kinds])
    assert ModelCache([store.load("denoiser", before[1])]).get("auto-agent").artefact.version == before[0]
