import numpy as np
import pytest

import myoline

METHODS = ["rms", "moving-average", "butterworth", "ssa"]


@pytest.mark.parametrize("fs", [1000, 10_000])
@pytest.mark.parametrize("method", METHODS)
def test_the_envelope_of_a_modulated_tone_is_its_modulation(method, fs):
    t = np.arange(4 * fs) / fs
    amplitude = 1 + 0.5 * np.sin(np.pi * t)
    level = 0.5**0.5 if method == "rms" else 2 / np.pi
    smooth = myoline.envelope(7 + amplitude * np.sin(2 * np.pi * 123 * t), fs, method)
    np.testing.assert_allclose(smooth[fs // 4 : -fs // 4], level * amplitude[fs // 4 : -fs // 4], atol=0.02)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [0, 1, 5, 500])
def test_missing_samples_stay_missing_and_flat_channels_are_zero(method, n):
    signal = np.array([np.random.default_rng(0).standard_normal(n), np.full(n, 3.0), np.full(n, np.nan)])
    signal[0, 2:4] = np.nan
    smooth = myoline.envelope(signal, 1000, method)
    np.testing.assert_array_equal(np.isnan(smooth), np.isnan(signal))
    assert not smooth[1].any()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "hilbert"}, "Choose one of"),
        ({"method": "butterworth", "window_ms": 50}, "no window"),
        ({"method": "butterworth", "fs": 12}, "too low"),
        ({"window_ms": 0.1}, "2 ms or more"),
    ],
)
def test_bad_arguments_are_refused(options, words):
    with pytest.raises(myoline.MyolineError, match=words):
        myoline.envelope(np.arange(100), **{"fs": 1000} | options)
