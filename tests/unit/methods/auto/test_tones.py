"""Steady tones that are not mains hum."""

import numpy as np
import pytest
from tests.support.muscle import emg, snr_db, tone

import myoline
from myoline.methods.auto.hum_tracker import STEADY
from myoline.methods.auto.tone_tracker import ToneTracker
from myoline.noise.kinds import Contaminant, describe
from myoline.studies.denoise.agent import watch


def tracked(signal, fs=1000.0):
    return ToneTracker(fs, 1).track(signal[None], np.zeros((1, len(signal) // 16), bool))


def test_the_tracker_finds_each_frequency_and_amplitude():
    tones = tracked(0.3 * emg(1000, 4) + 2 * tone(33.3, 1000, 4000) + tone(44, 1000, 4000) + tone(333.7, 1000, 4000))
    order = tones.hz[0, -1].argsort()
    np.testing.assert_allclose(tones.hz[0, -1, order], [33.3, 44, 333.7], atol=0.05)
    np.testing.assert_allclose(abs(tones.estimates[0, -1, order, STEADY]) / np.sqrt(2), [2, 1, 1], rtol=0.05)


def test_the_tracker_lets_go_of_a_tone_that_stops_and_takes_up_one_that_starts():
    muscle, first = 0.3 * emg(1000, 6), np.arange(6000) < 3000
    tones = tracked(muscle + 3 * np.where(first, tone(80, 1000, 6000), tone(210, 1000, 6000)))
    assert snr_db(muscle, tones.residual[0], 3600) > 8


@pytest.mark.parametrize(
    ("hz", "fs"),
    [
        (23, 1000),
        (35, 2000),
        (44, 1000),
        (77, 500),
        (100, 2000),
        (120, 1000),
        (200, 1000),
        (333, 2000),
        (450, 1000),
        (1700, 4000),
        (7000, 48_000),
    ],
)
def test_a_tone_is_removed_and_its_channel_is_not_called_clean(hz, fs):
    x = emg(fs, 5)
    noisy = x + 2 * tone(hz, fs, len(x))
    cleaned, decisions = watch(noisy, fs)
    assert snr_db(x, cleaned) - snr_db(x, noisy) > 13
    found = np.array([decision.found[0] for decision in decisions[16:]])
    assert found.all()
    if hz % 50 and hz % 60:  # a harmonic of the mains may be named as either
        assert describe(np.bincount(found).argmax()) == describe(Contaminant.TONE) == "steady tone"


@pytest.mark.parametrize(("fs", "mains_hz"), [(250, 60.03), (200, 59.95), (250, 49.9)])
def test_harmonics_that_a_low_rate_has_folded_are_removed(fs, mains_hz):
    x = emg(fs, 12)
    hum = sum(size * tone(k * mains_hz, fs, len(x)) for k, size in ((1, 1), (3, 0.6), (5, 0.3)))
    assert snr_db(x, myoline.clean(x + hum, fs)) - snr_db(x, x + hum) > 10


def test_a_motor_that_drifts_is_followed():
    x, t = emg(1000, 10), np.arange(10_000) / 1000
    noisy = x + 3 * np.sin(2 * np.pi * (35 * t + 0.02 * t**2))
    assert snr_db(x, myoline.clean(noisy, 1000)) - snr_db(x, noisy) > 13


@pytest.mark.parametrize("fs", [200, 250])
def test_hum_goes_at_a_rate_that_holds_fewer_harmonics_than_tune_the_tracker(fs):
    muscle = np.random.default_rng(0).standard_normal(6 * fs)
    cleaned = myoline.clean(muscle + 4 * np.sin(2 * np.pi * 60.2 * np.arange(6 * fs) / fs), fs, "hum")
    assert np.std((cleaned - muscle)[2 * fs :]) < 0.5
