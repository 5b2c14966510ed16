import numpy as np
import pytest
from scipy import signal as sps

import myoline
from myoline.dsp.indices import spectrum
from myoline.dsp.purity import purity


def test_white_noise_has_the_closed_form_indices():
    white = np.random.default_rng(0).standard_normal(200_000)
    found = myoline.quality(white, 2000)
    assert list(found) == ["SMR", "DPR", "SNR", "DEF", "SPR", "SER"]
    assert found["DEF"] == pytest.approx([2 / np.sqrt(3)], abs=0.005)
    assert found["SNR"] == pytest.approx([0], abs=0.1)
    assert found["SMR"] == pytest.approx([10 * np.log10(600 / 20.5)], abs=0.4)
    assert found["SPR"] == pytest.approx([10 * np.log10(1000 / 15)], abs=0.4)
    assert found["DPR"] < 1.5


def test_the_spectrum_is_scipys_periodogram(emg):
    x = emg(2000, 0.5)
    _, expected = sps.periodogram(x[0], 2000, ("tukey", 0.2))
    ours = spectrum(x, 2000)
    assert ours.shares[0] == pytest.approx(expected / expected.sum(), abs=2e-4)
    assert ours.power[0] == pytest.approx(expected.sum() * 2, rel=0.01)


def test_ser_is_the_residual_over_a_20_ms_moving_average(emg, noise):
    x = emg(2000, 20)[0] + noise(0, 2000, 40_000)
    slow = np.convolve(x, np.r_[0.5, np.ones(39), 0.5] / 40, "same")
    assert myoline.quality(x, 2000)["SER"] == pytest.approx([10 * np.log10(np.var(x - slow) / np.var(slow))], abs=0.2)


@pytest.mark.parametrize("fs", [1000, 2048, 48_000])
@pytest.mark.parametrize(
    ("kind", "mains_hz", "index"), [(0, 50, "SMR"), (1, 50, "SPR"), (1, 60, "SPR"), (2, 50, "DPR")]
)
def test_each_contaminant_lowers_its_index(emg, noise, fs, kind, mains_hz, index):
    x = emg(fs, 2)[0]
    before, after = myoline.quality([x, x + noise(kind, fs, len(x), mains_hz)], fs)[index]
    assert after < before - 6


def test_units_and_offset_change_nothing(emg):
    x = emg(1000, 3)[0]
    for values in myoline.quality([x, 1e-9 * x, 1e6 * x + 1e8], 1000).values():
        assert values == pytest.approx(values[0], abs=1e-6)


def test_flat_and_missing_channels_are_nan_and_gaps_are_left_out(emg):
    x = np.repeat(emg(1000, 4), 4, axis=0)
    x[1], x[2], x[3, 500:700] = 0.1, np.nan, np.inf
    deformation = myoline.quality(x, 1000)["DEF"]
    assert np.isnan(deformation[1:3]).all()
    assert deformation[3] == pytest.approx(deformation[0], abs=0.02)


def test_a_signal_too_short_for_a_spectrum_is_refused():
    with pytest.raises(myoline.MyolineError, match="100 samples"):
        myoline.quality(np.ones(10), 1000)
    assert np.isfinite(list(myoline.quality(np.sin(np.arange(20)), 200).values())).all()


@pytest.mark.parametrize(("spoilt_s", "pure"), [(0, True), (1, True), (2, False)])
def test_pure_means_more_than_nine_seconds_in_ten_are_good(emg, noise, spoilt_s, pure):
    x = emg(2000, 20)[0]
    x[: 2000 * spoilt_s] += noise(2, 2000, 40_000)[: 2000 * spoilt_s]
    found = purity(x, 2000)
    assert (found.good, found.pure) == (1 - spoilt_s / 20, pure)
    assert found.within["SMR"] == 1
