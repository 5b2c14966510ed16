"""What must stay: brief muscle signals, stimulation trains, and the first moments of a stream."""

import numpy as np
import pytest
from scipy import signal as sps
from tests.support.muscle import emg, heights_kept, noise, potential, snr_db, with_events

import myoline
from myoline.studies.denoise import fidelity
from myoline.training.corpus import as_truth, load_traces

METHODS = ["auto", "network", "hum"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("ms", "height", "gap_s"), [(4, 30, 3), (15, 1000, 2), (15, 1000, 1), (8, 100, 0.5), (25, 300, 2)]
)
def test_m_waves_keep_their_height_from_the_first_one_on(method, ms, height, gap_s):
    signal, events = with_events(emg(2000, 8), height * potential(ms), np.arange(0.02, 7.5, gap_s))
    assert heights_kept(signal, myoline.clean(signal, 2000, method), events).min() > 0.9


@pytest.mark.parametrize("fs", [500, 1000, 4000, 10_000])
@pytest.mark.parametrize("kind", ["mains50", "ecg", "wander", "white"])
def test_m_waves_stay_while_the_noise_around_them_goes(fs, kind):
    signal, events = with_events(emg(fs, 8), 300 * potential(15, fs), (1.3, 3.9, 6.2), fs)
    added = (1 if kind == "white" else 8) * noise(kind, fs, len(signal))
    cleaned, between = myoline.clean(signal + added, fs), slice(int(4.3 * fs), 6 * fs)
    assert heights_kept(signal, cleaned, events).min() > 0.85
    assert (cleaned - signal)[between].std() < (0.9 if kind == "white" else 0.25) * added[between].std()


@pytest.mark.parametrize("ms", [20, 50, 120])
@pytest.mark.parametrize("gap_s", [1.9, 0.8, 0.17])  # twitches, the pace of a heart, a tremor
def test_short_bursts_keep_their_rms(ms, gap_s):
    signal, source, n = emg(2000, 8), 50 * emg(2000, 8, seed=1), 2 * ms
    events = [slice(start, start + n) for start in (2000 * np.arange(0.1, 7.5, gap_s)).astype(int)]
    for event in events:
        signal[event] += source[event] * sps.windows.tukey(n, 0.5)
    cleaned = myoline.clean(signal, 2000)
    assert min(cleaned[event].std() / signal[event].std() for event in events) > 0.8


@pytest.mark.parametrize(("ms", "rate_hz", "fs"), [(20, 8, 2000), (10, 12, 1000), (12, 4, 2000), (3, 10, 10_000)])
def test_a_lone_motor_unit_keeps_every_discharge(ms, rate_hz, fs):
    times = 0.1 + np.cumsum(np.random.default_rng(0).normal(1, 0.15, 6 * rate_hz)) / rate_hz
    signal, events = with_events(emg(fs, 8), 50 * potential(ms, fs), times, fs)
    assert heights_kept(signal, myoline.clean(signal, fs), events).min() > 0.85


@pytest.mark.filterwarnings("error::myoline.MyolineWarning")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rate_hz", [10, 20, 25, 30, 40])
def test_a_stimulation_train_is_kept(method, rate_hz):
    signal, events = with_events(emg(2000, 6), 200 * potential(12), np.arange(1, 5, 1 / rate_hz))
    assert np.percentile(heights_kept(signal, myoline.clean(signal, 2000, method), events), 5) > 0.9


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("rate_hz", "ms", "start_s"), [(50, 8, 0), (50, 20, 1), (60, 12, 1), (100, 8, 1)])
def test_a_train_as_fast_as_hum_comes_with_a_warning_and_its_cure_works(method, rate_hz, ms, start_s):
    signal, events = with_events(emg(2000, 4), 200 * potential(ms), np.arange(start_s, 3, 1 / rate_hz))
    with pytest.warns(myoline.MyolineWarning, match="Pulses .* highpass"):
        myoline.clean(signal, 2000, method)
    assert np.median(heights_kept(signal, myoline.clean(signal, 2000, "highpass"), events)) > 0.9


@pytest.mark.parametrize("method", METHODS)
def test_the_first_half_second_of_clean_input_is_left_alone(method):
    signals = [emg(2000, 2, seed) for seed in range(9)]
    assert np.median([snr_db(x, myoline.clean(x + 500, 2000, method), 0, 1000) for x in signals]) > 35


def test_hum_subtracts_nothing_but_the_offset_until_it_has_found_hum():
    for seed in range(5):
        x = emg(1000, 3, seed)
        removed = x - myoline.clean(x, 1000, "hum")
        assert abs(np.diff(removed)).max() < 0.02 * abs(np.diff(x)).max()


def test_real_responses_bursts_and_units_are_kept(data):
    scenes = list(fidelity.make_scenes(data / "test", 6, seed=1))
    for kind in fidelity.KINDS:
        shares = np.hstack([s.shares(myoline.clean(s.recorded, s.fs)) for s in scenes if s.kind == kind])
        assert np.mean(shares > fidelity.KEPT) > 0.95, kind
        assert np.mean(shares < fidelity.ERASED) < 0.01, kind


def test_needle_spikes_are_kept(data):
    for trace in load_traces(data / "needle"):
        truth = as_truth(trace)
        peaks, _ = sps.find_peaks(abs(truth), height=3 * truth.std(), distance=20)
        assert np.percentile(myoline.clean(trace.samples, trace.fs)[peaks] / truth[peaks], 10) > 0.8


@pytest.mark.parametrize("decay_ms", [2, 20])
def test_a_response_behind_a_stimulus_artefact_keeps_its_height(decay_ms):
    artefact = 150 * np.exp(-np.arange(300) / (2 * decay_ms))
    signal = with_events(emg(2000, 8), artefact, np.arange(0.5, 7, 2.1))[0]
    signal, events = with_events(signal, 150 * potential(15), np.arange(0.52, 7, 2.1))
    assert heights_kept(signal, myoline.clean(signal, 2000), events).min() > 0.85
