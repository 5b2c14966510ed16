import numpy as np
import pytest
from scipy import signal as sps

import myoline
from myoline.methods.ftlrnn.memories import MEMORIES, remember, sections, warped
from myoline.models.artefact import Artefact
from myoline.models.cache import SHIPPED
from myoline.studies.ftlrnn import TEST, TRAIN, multifolds, partitions
from myoline.training.ftlrnn.fit import FitSettings, Runs, fit
from myoline.training.ftlrnn.trainer import train


def responses(chain, n=4000):
    return remember(np.eye(1, n), chain[None], np.zeros((1, len(chain) + 1)))[0].T


def test_each_memory_has_its_defining_property():
    np.testing.assert_array_equal(responses(sections("tap-delay", 4, 0.7), 4), np.eye(4))
    laguerre = responses(sections("laguerre", 5, 0.7))
    np.testing.assert_allclose(laguerre @ laguerre.T, np.eye(5), atol=1e-12)
    gamma = responses(sections("gamma", 4, 0.75))
    np.testing.assert_allclose(gamma @ np.arange(4000), [0, 4, 8, 12])  # mean delay: tap / (1 - pole)


@pytest.mark.parametrize("memory", MEMORIES)
@pytest.mark.parametrize("used_at", [50 / 2000, 60 / 200])
def test_a_warped_memory_sees_the_hum_as_in_training(memory, used_at):
    chain = sections(memory, 4, 0.6)
    trained, used = (
        responses(c) @ np.exp(-2j * np.pi * at * np.arange(4000))
        for c, at in ((chain, 0.06), (warped(chain, 0.06, used_at), used_at))
    )
    np.testing.assert_allclose(used, trained, atol=1e-9)


def test_each_run_learns_the_pole_of_its_own_target():
    x, poles = 0.3 * np.random.default_rng(0).standard_normal((2, 1000)), [0.2, 0.8]
    noise = np.array([sps.lfilter([0, np.sqrt(1 - p * p)], [1, -p], row) for row, p in zip(x, poles, strict=True)])
    early = np.tile(np.arange(1000) < 800, (2, 1))
    fitted = fit(Runs(x, np.stack([noise, x - noise], axis=2), early, ~early), FitSettings(depth=2, updates=600))
    np.testing.assert_allclose(fitted.poles, poles, atol=0.05)


def test_the_50_data_sets_are_the_papers():
    assert [int(np.sum(roles == TEST)) for roles in partitions()] == [*range(1500, 0, -200)] * 2
    sizes = [(np.sum(roles == TRAIN), np.sum(roles == TEST)) for roles in multifolds()]
    assert [sizes.count(size) for size in ((500, 500), (1000, 500), (1000, 1000), (1500, 500))] == [12, 12, 6, 4]
    assert len({roles.tobytes() for roles in partitions() + multifolds()}) == 50


@pytest.mark.parametrize(("fs", "hz"), [(1000, 60), (2000, 50), (500, 50)])
def test_the_shipped_networks_reduce_hum_and_memory_helps(fs, hz):
    band = sps.butter(2, (60, 200), "band", fs=fs, output="sos")
    emg = sps.sosfilt(band, np.random.default_rng(0).standard_normal(4 * fs))
    hum = 3 * emg.std() * np.sin(2 * np.pi * hz * np.arange(4 * fs) / fs)
    left = {m: np.std((myoline.clean(emg + hum, fs, m) - emg)[fs:]) / hum.std() for m in ("ftlrnn", "mlp", "rbf")}
    assert left["ftlrnn"] < min(left["mlp"], left["rbf"])
    assert max(left.values()) < 0.6


@pytest.fixture
def corpus(tmp_path):
    folder = tmp_path / "train" / "emg"
    folder.mkdir(parents=True)
    for person in range(12):
        signal = np.random.default_rng(person).standard_normal((1, 2500))
        np.savez(folder / f"{person}.npz", signal=signal, fs=1000, source="lab", subject=person)
    return folder


@pytest.mark.parametrize("kind", ["mlp", "rbf"])
def test_a_trained_static_network_serves(corpus, tmp_path, kind):
    train(corpus, kind, "laguerre", 80, 0).save(tmp_path / "model")
    hum = np.sin(2 * np.pi * 60 * np.arange(1000) / 1000)
    assert np.std(myoline.clean(hum, 1000, kind, model=tmp_path / "model")) < 0.6 * hum.std()


def test_a_model_without_a_stable_memory_is_refused(tmp_path):
    shipped = Artefact.load(SHIPPED / "ftlrnn")
    card = shipped.card.model_copy(update={"settings": {"memory": "gamma", "pole": 1.5}})
    Artefact.create(card, {"model": shipped.graph()}).save(tmp_path / "model")
    with pytest.raises(myoline.MyolineError, match="no usable memory"):
        myoline.Denoiser(1000, 1, "ftlrnn", model=tmp_path / "model")
