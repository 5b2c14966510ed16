"""Within a protected span only hum, tones and drift go; outside it the method works as ever."""

import numpy as np
import pytest
from tests.support.muscle import emg, noise, snr_db, tone

import myoline
from myoline.methods.spans import Window, parse_protection

FS, SPAN = 1000, (4.0, 4.2)
INSIDE = slice(4000, 4200)


def with_slow_wave():
    """One that every method but the gentlest takes for an artefact."""
    signal = emg(FS, 7)
    signal[4050:4150] += 100 * np.hanning(100)
    return signal


@pytest.mark.parametrize("method", ["auto", "network", "bandpass-notch", "supdqn", "highpass", "lms"])
def test_the_span_keeps_its_wave_and_loses_hum_tone_and_drift(method):
    signal = with_slow_wave()
    noisy = signal + 3 * noise("mains50", FS, 7000) + 2 * tone(137, FS, 7000) + np.linspace(900, 940, 7000)
    plain, protected = (myoline.clean(noisy, FS, method, protect=spans) for spans in (None, [SPAN]))
    assert (protected - signal)[INSIDE].std() < 0.7  # of 3.6
    assert abs((protected - signal)[INSIDE].mean()) < 1
    assert (plain - signal)[INSIDE].std() > 2
    outside = np.r_[:3990, 4211:7000]
    np.testing.assert_array_equal(protected[outside], plain[outside])


def test_a_heartbeat_and_white_noise_stay_in_a_span_that_covers_everything():
    signal = emg(FS, 7) + noise("ecg", FS, 7000) + noise("white", FS, 7000)
    assert snr_db(signal, myoline.clean(signal, FS, protect=[(0, np.inf)])) > 12


@pytest.mark.parametrize("method", ["none", "hum"])
def test_protection_never_takes_out_what_the_method_would_leave(method):
    noisy = with_slow_wave() + tone(137, FS, 7000) + np.linspace(0, 40, 7000)
    np.testing.assert_array_equal(myoline.clean(noisy, FS, method, protect=SPAN), myoline.clean(noisy, FS, method))


@pytest.mark.parametrize("method", ["auto", "highpass"])
@pytest.mark.parametrize("n", [7000, 200, 20])
def test_a_stream_in_chunks_gives_the_same_and_missing_samples_stay_missing(method, n):
    signal, spans = np.array([with_slow_wave(), emg(FS, 7, 1)])[:, :n], [(0.01, 4.1), (0.0, 0.015), (0.005, 0.5)]
    signal[1, 10:14] = np.nan
    denoiser = myoline.Denoiser(FS, 2, method, protect=spans)
    parts = [denoiser.process(part) for part in np.split(signal, range(7, n, 93), axis=1)]
    whole = myoline.clean(signal, FS, method, protect=spans)
    np.testing.assert_array_equal(np.hstack([*parts, denoiser.flush()])[:, denoiser.delay :], whole)
    np.testing.assert_array_equal(np.isnan(whole), np.isnan(signal))


def test_spans_are_read_from_text():
    assert parse_protection(["1:1.5, 2-2.25", ".5:3."]).spans == ((1, 1.5), (2, 2.25), (0.5, 3))
    assert parse_protection(["7:-.01:.1,1:2", "a, b:c:0:1"]).windows == (
        Window("7", -0.01, 0.1),
        Window("a, b:c", 0, 1),
    )
    for text in "1.5", "a:b", "1,5:2,5", "2:1", "":
        with pytest.raises(myoline.MyolineError, match=r"(?i)start"):
            parse_protection([text])
