import numpy as np
import pytest

import myoline


def by_the_book(x, threshold):
    n, rank, size, change = len(x), np.arange(1, len(x) + 1), np.abs(x), np.abs(np.diff(x))
    power = np.where((5 * rank >= n) & (5 * rank <= 4 * n), 0.75, 0.5)
    core = (rank >= 0.25 * n) & (rank <= 0.75 * n)
    turns = np.diff(x)[1:] * np.diff(x)[:-1] < 0
    return {
        "MAV": size.mean(),
        "WL": change.sum(),
        "EMAV": np.mean(size**power),
        "RMS": np.sqrt(np.mean(x**2)),
        "EWL": np.sum(change ** power[1:]),
        "MFL": np.log10(np.linalg.norm(change)),
        "ZC": np.sum((x[1:] * x[:-1] < 0) & (change >= threshold)),
        "SSC": np.sum(turns & ((change[1:] >= threshold) | (change[:-1] >= threshold))),
        "AAC": change.sum() / n,
        "LD": np.exp(np.log(size).mean()),
        "DASDV": np.sqrt(np.mean(change**2)),
        "MYOP": np.mean(size >= threshold),
        "SSI": x @ x,
        "VAR": x @ x / (n - 1),
        "MMAV": np.mean(np.where(core, 1, 0.5) * size),
        "MMAV2": np.mean(np.where(core, 1, np.where(rank < 0.25 * n, 4 * rank / n, 4 * (n - rank) / n)) * size),
        "WA": np.sum(change >= threshold),
    }


@pytest.fixture
def signal():
    return np.random.default_rng(0).standard_normal((2, 1000)) * [[1], [1e-5]]


@pytest.mark.parametrize("n", [3, 20, 37, 1000])
def test_features_follow_their_formulas(signal, n):
    found = myoline.features(signal[:, :n], 1000)
    for channel, x in enumerate(signal[:, :n]):
        expected = by_the_book(x, 0.1 * np.sqrt(np.mean(x**2)))
        assert {name: values[channel] for name, values in found.items()} == pytest.approx(expected, rel=1e-9, abs=0)


def test_windows_slide_and_a_missing_sample_spoils_only_its_own(signal):
    signal[0, 300] = np.nan
    found = myoline.features(signal, 2000, window_ms=100, step_ms=50, threshold=0.5)
    assert {name: values[0, 5] for name, values in found.items()} == pytest.approx(by_the_book(signal[0, 500:700], 0.5))
    for values in found.values():
        assert values.shape == (2, 9)
        assert np.argwhere(np.isnan(values)).tolist() == [[0, 2], [0, 3]]


def test_a_silent_channel_has_no_activity():
    found = myoline.features(np.zeros(50), 1000)
    assert found.pop("MFL") == -np.inf
    assert not np.any(list(found.values()))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fs": 0}, "sample rate"),
        ({"window_ms": 1}, "3 ms or more"),
        ({"window_ms": 5000}, "Shorten"),
        ({"window_ms": float("nan")}, "above 0"),
        ({"step_ms": 10}, "window_ms too"),
        ({"threshold": -1}, "0 or more"),
        ({"signal": [1, 2]}, "3 or more"),
    ],
)
def test_bad_arguments_are_refused(signal, options, words):
    with pytest.raises(myoline.MyolineError, match=words):
        myoline.features(**{"signal": signal, "fs": 1000} | options)
