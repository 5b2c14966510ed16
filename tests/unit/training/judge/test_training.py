"""The judge's trainer, in a tiny real run on simulated recordings."""

import numpy as np
import pytest
from tests.support.muscle import emg, noise, snr_db

import myoline
from myoline.reward.estimates import figures
from myoline.training.denoiser.noise import Mixture
from myoline.training.judge.examples import _true_energies
from myoline.training.judge.trainer import JudgeSettings, train_judge


def test_the_truth_that_it_learns_is_the_snr():
    truth, hum, hiss = emg(1000, 10), noise("mains", 1000, 10_000), 0.5 * noise("white", 1000, 10_000)
    mixture = Mixture(truth, {1: hum, 32: hiss})
    known = figures(_true_energies(mixture, mixture.noisy + 100, truth + hiss).sum(axis=0)[None])
    assert known["snr_in_db"] == pytest.approx(snr_db(truth, mixture.noisy), abs=0.01)
    assert known["snr_out_db"] == pytest.approx(snr_db(truth, truth + hiss), abs=0.01)
    assert known["hum_share"] == pytest.approx(hum.var() / (hum.var() + hiss.var()), abs=0.01)


def test_a_judge_that_is_trained_learns_and_takes_the_place_of_the_shipped_one(corpus, tmp_path):
    untrained, trained = (train_judge(corpus, JudgeSettings(48, steps), tmp_path / "c", print) for steps in (1, 40))
    assert trained.card.scores["median_error_in_db"] < 0.8 * untrained.card.scores["median_error_in_db"]
    trained.save(tmp_path / "judge")
    noisy = emg(1000) + noise("white", 1000, 6000)
    own, shipped = (myoline.assess(noisy, 1000, model=model)["snr_out_db"] for model in (tmp_path / "judge", None))
    assert np.isfinite(own) & (own != shipped)
