"""Method `offline`, on simulated signals. `myoline bench denoise` measures it on real ones."""

import re

import numpy as np
import pytest
from tests.support.muscle import emg, heights_kept, noise, potential, snr_db, tone, with_events

import myoline
from myoline.cleaning.file import clean_file
from myoline.cleaning.job import Options
from myoline.cleaning.sample import walk
from myoline.methods.offline.smoothing import smooth

FS = 1000


def offline(signal, fs=FS):
    return myoline.clean(signal, fs, "offline")


def muscles(count, seconds=10.0):
    return np.array([np.roll(emg(FS, seconds, seed), 700 * seed) for seed in range(count)])


def hum(count, n):
    t, rng = np.arange(n) / FS, np.random.default_rng(0)
    phase = 2 * np.pi * np.cumsum(49.9 + 0.03 * np.sin(0.8 * t)) / FS
    return sum(size * np.sin(k * phase + rng.uniform(0, 7, (count, 1))) for k, size in ((1, 1.4), (3, 0.4))) * (
        1 + 0.15 * np.sin(t)
    )


def test_the_smoother_follows_a_line_to_its_ends_and_across_a_hole():
    line, precision = np.linspace(3, 8, 200)[None], np.ones((1, 200))
    precision[0, 80:120] = 0
    np.testing.assert_allclose(
        smooth(np.where(precision, line, 99), precision, np.array([1e-4]), True, np.pi), line, atol=0.01
    )


def test_channels_that_share_hum_help_each_other():
    truth = muscles(8)
    noisy = truth + hum(*truth.shape)
    together = snr_db(truth, offline(noisy))
    assert together > 26
    assert together > snr_db(truth, np.array([offline(row) for row in noisy])) + 0.5


def test_muscle_that_channels_share_stays():
    truth = muscles(1) * np.linspace(1, 0.3, 6)[:, None] + 0.05 * muscles(7)[1:]
    assert snr_db(truth, offline(truth + hum(*truth.shape))) > 22


@pytest.mark.filterwarnings("ignore::myoline.MyolineWarning")
@pytest.mark.parametrize("fault", ["flat", "missing", "railed", "spikes", "whistle"])
@pytest.mark.parametrize("count", [1, 3])
def test_a_bad_channel_harms_no_other(fault, count):
    truth, rng, t = muscles(count), np.random.default_rng(1), np.arange(10_000) / FS
    noisy = truth + hum(*truth.shape) + 2 * noise("ecg", FS, len(t))
    bad = {
        "flat": np.full(len(t), 7.0),
        "missing": np.full(len(t), np.nan),
        "railed": 1e5 * np.sign(np.sin(2 * np.pi * 50.2 * t) + np.sin(3 * t)),
        "spikes": 1e6 * rng.standard_cauchy(len(t)),
        "whistle": 1e4 * np.sin(2 * np.pi * 59.5 * t + 5 * np.sin(2 * t)),
    }[fault]
    assert snr_db(truth, offline(np.vstack([noisy, bad]))[:-1]) > snr_db(truth, offline(noisy)) - 0.5 > 19


@pytest.mark.parametrize(("seconds", "strength"), [(0.2, 3), (0.25, 1), (0.5, 1)])
def test_short_trials_beat_the_notch(seconds, strength):
    truth = emg(FS, 20)[: round(16 * seconds * FS)].reshape(16, -1)
    noisy = truth + strength * tone(50, FS, truth.size + 16 * 7).reshape(16, -1)[:, : truth.shape[1]]
    ours, plain = (
        np.array([myoline.clean(row, FS, method) for row in noisy]) for method in ("offline", "bandpass-notch")
    )
    assert snr_db(truth, ours) > max(snr_db(truth, plain) + 2, 10)  # at 0.2 s the notch is worse than zeros


def test_clean_muscle_is_left_alone_from_its_first_sample():
    truth = muscles(4, 5)
    cleaned = offline(truth)
    assert min(snr_db(truth, cleaned), snr_db(truth[:, :500], cleaned[:, :500])) > 40


@pytest.mark.parametrize("starts_s", [np.arange(0.1, 9, 2.3), np.arange(1, 9, 1 / 30), np.arange(0.5, 9, 1.0)])
def test_responses_and_trains_are_kept(starts_s):
    signal, events = with_events(emg(2000, 10), 300 * potential(12), starts_s)
    cleaned = offline(signal + 5 * tone(50, 2000, len(signal)), 2000)
    assert np.percentile(heights_kept(signal, cleaned, events), 2) > 0.85
    if len(events) < 20:  # under the train the hum stays too, as docs/denoiser.md says
        assert (cleaned - signal).std() < 0.5  # of the hum's 5


def test_a_slow_response_at_a_hearts_pace_is_kept_if_it_keeps_time():
    signal, events = with_events(emg(2000, 10), 300 * potential(36), np.arange(0.5, 9, 0.8))
    assert heights_kept(signal, offline(signal, 2000), events).min() > 0.85


def test_windows_join_without_a_seam_however_the_stream_is_cut():
    truth = emg(FS, 40)
    noisy = truth + hum(1, len(truth))[0] + noise("wander", FS, len(truth))
    noisy[20_000:20_300] = np.nan
    cleaned, denoiser = offline(noisy), myoline.Denoiser(FS, 1, "offline")
    streamed = np.hstack([*map(denoiser.process, np.array_split(noisy, 313)), denoiser.flush()[0]])
    np.testing.assert_array_equal(streamed[denoiser.delay :], cleaned)
    assert denoiser.delay == 15 * FS
    assert np.sqrt(np.nanmean((cleaned - truth).reshape(-1, 500) ** 2, axis=1)).max() < 0.2


@pytest.mark.parametrize(("fs", "count", "seconds"), [(200, 1024, 0.3), (48_000, 2, 0.5)])
def test_the_limits(fs, count, seconds):
    n = round(max(seconds * fs, count + 1))
    truth = np.resize(emg(fs, 8), (count, n))
    assert snr_db(truth, offline(truth + 3 * tone(60, fs, n), fs)) > 8


def test_it_names_what_it_took_out(tmp_path):
    t = np.arange(20_000) / FS
    beats_s = np.cumsum(np.random.default_rng(0).normal(60 / 72, 0.03, 23))
    heart = 12 * np.sum(np.exp(-0.5 * np.minimum(abs(t - beats_s[:, None]) / 0.01, 9) ** 2), axis=0)
    signal = muscles(5, 20) + np.array([hum(1, len(t))[0] + heart, tone(333, FS, len(t)), 0 * t, 0 * t, 0 * t])
    signal[3], signal[4] = 0, 100 * signal[4]
    myoline.write(tmp_path / "a.npz", myoline.Recording(signal, FS, list("abcde"), []))
    found = [
        f.contaminants for f in clean_file(tmp_path / "a.npz", None, Options("offline"), tmp_path / "a.html").findings
    ]
    assert re.search(r"hum at 49.90 Hz \(\+[012] dB\)", found[0])
    assert int(re.search(r"heartbeat at (\d+)", found[0])[1]) == pytest.approx(72, abs=2)
    assert found[1:4] == ["tone at 333.0 Hz (+0 dB)", "clean", "no signal for 100% of the time"]
    assert "100 times as strong" in found[4]
    assert found[0] in (tmp_path / "a.html").read_text(encoding="utf-8")


def test_hum_whose_only_line_lies_in_a_train_of_pulses_is_left():
    t = np.arange(2000) / 200
    pulses = np.sum(np.cos(2 * np.pi * 4.62 * np.arange(1, 22)[:, None] * t), axis=0)
    signal = 0.3 * emg(200, 10) + pulses + np.cos(np.pi * 200 * t)  # the second harmonic, where none can be fitted
    assert np.ptp(myoline.clean(signal, 200, "offline")) > 0.5 * np.ptp(signal)


def test_hum_during_a_steady_walk_is_not_taken_for_a_train_of_pulses():
    recorded = walk(0, "fast")
    error = myoline.clean((recorded.muscle + recorded.noise)[0], 1000, "offline") - recorded.muscle[0]
    assert error.reshape(-1, 1000).std(axis=1).max() < 0.07 * recorded.noise[0].std()
