"""`myoline clean` and `myoline up` keep what the library keeps, and say what it says."""

import numpy as np
from tests.support.muscle import emg, potential, tone, with_events
from tests.support.processes import free_port

import myoline
from myoline.studies.denoise import fidelity


def saved(path, fs, **channels):
    myoline.write(
        path, myoline.Recording(np.array(list(channels.values())), fs, list(channels), ["uV"] * len(channels))
    )
    return path


def by_both(cli, source, folder, *flags):
    """What `clean` and `up` give, and what they print."""
    said = cli("clean", source, "-o", folder / "out.npz", *flags)
    told = cli("up", source, "--speed", 0, "--out", folder, "--port", free_port(), *flags)
    outputs = myoline.read(folder / "out.npz"), myoline.read(folder / "run.mcap", stream="clean")
    return [output.signal for output in outputs], [done.stdout + done.stderr for done in (said, told)]


def test_real_evoked_responses_are_kept(data, cli, tmp_path):
    scenes = [s for s in fidelity.make_scenes(data / "test", 12, seed=2) if (s.kind, s.fs) == (fidelity.KINDS[0], 2000)]
    source = saved(tmp_path / "in.npz", 2000, **{f"EMG {i}": scene.recorded for i, scene in enumerate(scenes)})
    for output in by_both(cli, source, tmp_path)[0]:
        assert np.hstack(list(map(fidelity.Scene.shares, scenes, output))).min() > fidelity.KEPT


def test_protected_spans_tones_and_fast_trains(cli, tmp_path):
    slow = emg(2000, 5)
    slow[4100:4300] += 100 * np.hanning(200)
    train = with_events(emg(2000, 5, 1), 200 * potential(8), np.arange(1, 4, 0.02))[0]
    source = saved(
        tmp_path / "in.npz", 2000, slow=slow, plate=emg(2000, 5, 2) + 3 * tone(35, 2000, 10_000), train=train
    )
    outputs, texts = by_both(cli, source, tmp_path, "--protect", "2:2.2,4:4.1")
    np.testing.assert_allclose(*outputs, atol=1e-4)
    assert outputs[0][0, 4200] > 95
    assert "plate  steady tone" in texts[0]
    assert all("starts suddenly: train." in text for text in texts)
    assert "after the end" in cli("clean", source, "-o", tmp_path / "no.csv", "--protect", "2000:2200", code=1).stderr
    assert not (tmp_path / "no.csv").exists()
