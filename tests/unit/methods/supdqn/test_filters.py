import numpy as np
import pytest
from scipy import signal as sps

import myoline
from myoline.methods.supdqn.elliptic import designs
from myoline.methods.supdqn.filter import SupdqnFilter
from myoline.models.cache import ModelCache
from myoline.streaming.base import Decision, Setup
from myoline.streaming.drivers import FilterDriver


def steered(x, fs, actions, found=0):
    length, filter_driver = round(fs / 2), FilterDriver(SupdqnFilter(Setup(fs, 1, ModelCache())))
    decisions = [
        Decision(k * length, (k + 1) * length, np.array([a]), np.array([found])) for k, a in enumerate(actions)
    ]
    early = filter_driver.process(x[None].astype(np.float32), None, decisions)
    return np.hstack([early, filter_driver.finish()])[0, filter_driver.delay :]


@pytest.mark.parametrize(
    ("design", "stopped_hz"), [(0, [0.5, 4]), (1, [50, 150, 250]), (2, [650, 990]), (3, [60, 180])]
)
def test_one_pass_stops_80_db_and_passes_the_emg_band(design, stopped_hz):
    gain = np.abs(sps.sosfreqz(designs(2000.0)[design], [*stopped_hz, 80, 110, 220], fs=2000)[1])
    assert gain[:-3].max() < 1.01e-4
    assert gain[-3:] == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize(("method", "design"), [("highpass", 0), ("lowpass", 2)])
def test_blocks_equal_scipy_on_the_whole_signal(emg, method, design):
    x = emg(2000, 4)[0]
    error = myoline.clean(x, 2000, method) - sps.sosfiltfilt(designs(2000.0)[design], x)
    assert np.abs(error[2000:-1000]).max() < 0.01


@pytest.mark.parametrize("fs", [250, 1000, 2048])
@pytest.mark.parametrize("mains_hz", [50, 60])
def test_the_notch_finds_the_mains_frequency(emg, fs, mains_hz):
    x = emg(fs, 6)[0]
    error = myoline.clean(x + 10 * np.sin(2 * np.pi * mains_hz * np.arange(len(x)) / fs), fs, "notch") - x
    assert error[fs:].var() < 0.15


def test_a_decision_that_names_the_mains_is_obeyed():
    hum = np.sin(2 * np.pi * 60 * np.arange(4000) / 1000)
    assert steered(hum, 1000, [1], found=2)[1000:].std() < 0.02
    assert steered(hum, 1000, [1], found=1)[1000:].std() > 0.69


def test_without_a_decision_it_is_the_highpass(emg):
    x = emg(1000, 2)[0]
    assert np.array_equal(steered(x, 1000, []), myoline.clean(x, 1000, "highpass"))


def test_a_switch_applies_to_its_own_segment_without_a_click():
    slow = np.cos(2 * np.pi * 4 * np.arange(12_000) / 2000)  # at its peak at every switch
    y = steered(slow, 2000, [2, 0] * 6)[2000:-1000]
    assert y.reshape(-1, 1000)[:, 20:].std(axis=1) == pytest.approx([0.7, 0] * 4 + [0.7], abs=0.02)
    assert np.abs(np.diff(y)).max() < 0.1


def test_the_wavelet_filter_removes_white_noise_and_spares_clean_emg(emg, noise):
    x = emg(2000, 4)[0]
    assert np.var(myoline.clean(x + noise(2, 2000, len(x)), 2000, "wavelet") - x) < 0.35
    assert np.var(myoline.clean(x, 2000, "wavelet") - x) < 0.01
