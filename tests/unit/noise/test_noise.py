import numpy as np
import pytest
from scipy import signal as sps

from myoline import MyolineError
from myoline.noise.generators import GENERATORS
from myoline.noise.kinds import KINDS, Contaminant, describe
from myoline.noise.mixer import Mixer, NoiseSpec

FS, N = 1000, 6230
CLEAN = np.random.default_rng(0).normal(500, [[3], [80]], (2, N)) + np.linspace(0, 1, N) ** 2


def noise_for(names, snr_db=3, seed=0, first=0, step=N):
    known = {"rms": CLEAN.std(axis=1), "total_samples": N, "wait": True}
    mixer = Mixer(NoiseSpec.parse(names, snr_db), FS, 2, [seed], first_sample=first, **known)
    parts = [mixer.process(CLEAN[:, start : start + step]) for start in range(first, N, step)]
    return np.hstack([*parts, mixer.finish()]), mixer


def snr_db(clean, noise):
    return 10 * np.log10(clean.var(axis=1) / np.mean(noise**2, axis=1))


@pytest.mark.parametrize("names", [*([kind] for kind in KINDS), ["mains60", "ecg", "motion", "wander", "white"]])
def test_the_snr_is_exact_over_the_recording(names):
    np.testing.assert_allclose(snr_db(CLEAN, noise_for(names, -7.5)[0]), -7.5, atol=1e-6)


def test_switching_noise_is_exact_in_each_segment_and_matches_its_label():
    noise, mixer = noise_for(["switching"], 5, step=10)
    labels = mixer.labels(0, N)
    assert [start for start, _ in labels] == list(range(0, N, 500))
    assert {flags for _, flags in labels} == {Contaminant.MOTION, Contaminant.HUM_50, Contaminant.WHITE}
    for start, flags in labels:
        part = np.s_[:, start : start + 500]
        np.testing.assert_allclose(snr_db(CLEAN[part], noise[part]), 5, atol=1e-6)
        hz, power = sps.periodogram(noise[part][0], FS, "hann")
        median_hz = hz[np.searchsorted(np.cumsum(power), power.sum() / 2)]
        low, high = {Contaminant.MOTION: (0, 25), Contaminant.HUM_50: (45, 55), Contaminant.WHITE: (150, 350)}[flags]
        assert low <= median_hz <= high


@pytest.mark.parametrize("names", [["mains", "motion", "ecg", "white"], ["switching"]])
def test_noise_depends_on_the_seed_but_not_on_chunks_or_a_restart(names):
    whole = noise_for(names)[0]
    np.testing.assert_array_equal(noise_for(names, step=7)[0], whole)
    np.testing.assert_array_equal(noise_for(names, first=2345)[0][:, 155:], whole[:, 2500:])
    assert not np.allclose(noise_for(names, seed=1)[0], whole)


def test_hum_has_harmonics_and_none_above_the_nyquist_frequency():
    for fs, expected in ((1000, [60, 120, 180, 240, 300]), (250, [60, 120])):
        hz, power = sps.welch(GENERATORS["mains60"](fs, [0])(0, 20 * fs), fs, nperseg=fs)
        assert hz[sps.find_peaks(power, height=1e-4)[0]].round(-1).tolist() == expected


def test_a_users_recording_is_resampled_and_looped(tmp_path):
    np.savez(tmp_path / "fan.npz", signal=np.sin(2 * np.pi * 37 * np.arange(720) / 360)[None], fs=360)
    noise, mixer = noise_for([str(tmp_path / "fan.npz")], 0)
    hz, power = sps.welch(noise[0], FS, nperseg=FS)
    assert hz[power.argmax()] == 37
    np.testing.assert_allclose(snr_db(CLEAN, noise), 0, atol=1e-6)
    assert describe(mixer.labels(0, 10)[0][1]) == "other noise"


def test_a_live_stream_of_unknown_level_gets_about_the_snr():
    mixer = Mixer(NoiseSpec.parse(["white"], 10), FS, 2, [0])
    noise = np.hstack([mixer.process(CLEAN[:, start : start + 10]) for start in range(0, N, 10)])
    np.testing.assert_allclose(snr_db(CLEAN[:, 500:], noise[:, 500:]), 10, atol=0.5)


def test_an_unknown_contaminant_lists_the_known_ones():
    with pytest.raises(MyolineError, match="mains60"):
        NoiseSpec.parse(["hiss"], 0)
