"""Signals and files for these tests."""

import warnings

import numpy as np

import myoline


def emg(n_channels, n_samples, fs=1000, seed=0):
    """Noise of RMS 1 in the band of surface EMG."""
    length = max(n_samples, 64)
    lines = np.fft.rfft(np.random.default_rng(seed).standard_normal((n_channels, length)))
    hz = np.fft.rfftfreq(length, 1 / fs)
    signal = np.fft.irfft(lines * hz**2 / ((hz**2 + 60**2) * (1 + (hz / 120) ** 2)) * (hz > 25), length)
    return (signal / signal.std(axis=1, keepdims=True))[:, :n_samples]


def table(path, **columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    text = ",".join(columns) + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    path.write_text(text, encoding="utf-8")
    return path


def read(path, **options):
    """Return the recording, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", myoline.MyolineWarning)
        recording = myoline.read(path, **options)
    return recording, "\n".join(str(warning.message) for warning in caught)


def losses(recording):
    return [(gap.sample, gap.n_samples) for gap in recording.gaps]
