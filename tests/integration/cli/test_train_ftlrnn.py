"""`myoline train ftlrnn`."""

import json

import numpy as np
from tests.unit.methods.ftlrnn import test_ftlrnn as unit

import myoline

corpus = unit.corpus


def test_the_command_trains_a_model_with_another_memory(cli, corpus, tmp_path):
    cli("train", "ftlrnn", "--data", tmp_path, "-o", tmp_path / "model", "--memory", "gamma", "--updates", 80)
    assert json.loads((tmp_path / "model" / "card.json").read_text())["settings"]["memory"] == "gamma"
    hum = np.sin(2 * np.pi * 50 * np.arange(2000) / 2000)
    assert np.std(myoline.clean(hum, 2000, "ftlrnn", model=tmp_path / "model")) < 0.4 * hum.std()
