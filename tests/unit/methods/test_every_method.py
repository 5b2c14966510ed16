"""What holds for every method."""

import numpy as np
import pytest
from scipy import signal as sps

import myoline
from myoline.methods.table import METHODS
from myoline.models.cache import ModelCache
from myoline.streaming.base import Setup
from myoline.streaming.drivers import AgentDriver, FilterDriver

FS = 1000
FILTERS = [name for name in myoline.methods() if name != "none"]


@pytest.fixture(scope="module")
def noisy():
    rng, t = np.random.default_rng(0), np.arange(4 * FS) / FS
    emg = sps.sosfilt(sps.butter(2, (30, 200), "band", fs=FS, output="sos"), rng.standard_normal((2, len(t))))
    return 40 * emg * (1.2 + np.sin(2 * t)) + 30 * np.sin(2 * np.pi * 50 * t)


@pytest.mark.parametrize("method", myoline.methods())
def test_chunking_changes_nothing(method, noisy):
    denoiser = myoline.Denoiser(FS, 2, method)
    cuts = np.cumsum(np.random.default_rng(1).choice([0, 1, 7, 10, 64, 333], 200))
    chunks = np.split(noisy, cuts[cuts < noisy.shape[1]], axis=1)
    outputs = [denoiser.process(chunk) for chunk in chunks]
    tail = denoiser.flush()
    assert [output.shape for output in outputs] == [chunk.shape for chunk in chunks]
    assert tail.shape == (2, denoiser.delay)
    np.testing.assert_array_equal(np.hstack([*outputs, tail])[:, denoiser.delay :], myoline.clean(noisy, FS, method))


@pytest.mark.parametrize("method", FILTERS)
def test_output_is_aligned_and_has_no_offset(method, noisy):
    cleaned = myoline.clean(noisy + 60_000, FS, method)
    assert np.abs(cleaned).max() < 3 * np.abs(noisy).max()
    assert np.abs(cleaned.mean(axis=1)).max() < 5
    lags = sps.correlation_lags(noisy.shape[1], noisy.shape[1])
    assert lags[np.argmax(sps.correlate(cleaned[0], noisy[0]))] == 0


@pytest.mark.parametrize("method", myoline.methods())
def test_only_missing_samples_are_missing(method, noisy):
    holed = np.vstack([noisy[:, :2500], np.zeros(2500)])
    holed[0, [0, 700, 2499]] = np.nan, np.inf, np.nan
    holed[1, 1000:2000] = np.nan
    np.testing.assert_array_equal(np.isfinite(myoline.clean(holed, FS, method)), np.isfinite(holed))


@pytest.mark.parametrize("method", myoline.methods())
@pytest.mark.parametrize("n", [0, 1, 10])
def test_very_short_signals(method, n, noisy):
    cleaned = myoline.clean(noisy[0, :n], FS, method)
    assert cleaned.shape == (n,)
    assert np.isfinite(cleaned).all()


@pytest.mark.parametrize("method", myoline.methods())
@pytest.mark.parametrize("fs", [200, 1259.259, 8000])
def test_other_rates(method, fs, noisy):
    cleaned = myoline.clean(noisy[:1, :1500], fs, method)
    assert np.isfinite(cleaned).all()
    assert 0 < cleaned.std() < 2 * noisy.std()


@pytest.mark.parametrize("method", FILTERS)
def test_units_do_not_matter(method, noisy):
    scale = 2.0**-20
    in_volts = myoline.clean(noisy[:, :2000] * scale, FS, method)
    np.testing.assert_allclose(in_volts / scale, myoline.clean(noisy[:, :2000], FS, method), atol=0.02 * noisy.std())


@pytest.mark.parametrize("method", [name for name, entry in METHODS.items() if entry.agent])
def test_an_agent_that_joins_late_keeps_to_the_grid(method, noisy):
    def decided_at(first_sample):
        agent_driver = AgentDriver(METHODS[method].build_agent(Setup(FS, 2, ModelCache())), first_sample)
        return [d.sample for d in agent_driver.process(noisy[:, first_sample:].astype("f")) if d.sample > 2000]

    assert decided_at(1237) == decided_at(0) != []


def test_a_filter_that_joins_late_settles_on_the_same_output(noisy):
    def tail(first_sample):
        filter_driver = FilterDriver(METHODS["bandpass-notch"].build_filter(Setup(FS, 2, ModelCache())), first_sample)
        return filter_driver.process(noisy[:, first_sample:].astype("f"))[:, -200:]

    np.testing.assert_allclose(tail(237), tail(0), atol=0.02 * noisy.std())
