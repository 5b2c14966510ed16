"""`myoline train denoiser`."""

import numpy as np
from tests.unit.training.denoiser import test_training as unit

import myoline
from myoline.models.artefact import Artefact
from myoline.models.cache import SHIPPED
from myoline.noise import generators

corpus = unit.corpus


def test_fine_tuning_on_a_users_file_needs_no_public_data(corpus, cli, tmp_path, monkeypatch):
    monkeypatch.delenv("MYOLINE_DATA", raising=False)
    cli("train", "denoiser", corpus / "train/emg/0.npz", "--steps", 2, "-o", tmp_path / "mine")
    card = Artefact.load(tmp_path / "mine").card
    assert card.settings["fine_tuned_from"] == Artefact.load(SHIPPED / "denoiser").version
    assert card.scores["validation_gain_db"] > 5
    noisy = np.random.default_rng(0).standard_normal(2000) + generators.ecg(1000, [0])(0, 2000)
    change = myoline.clean(noisy, 1000, model=tmp_path / "mine") - myoline.clean(noisy, 1000)
    assert 0 < change.std() < 0.3
