"""Simulated muscle and noise, one channel in one dimension."""

import numpy as np

from myoline.noise import generators


def emg(fs, seconds=6.0, seed=0):
    """Noise with the spectrum of surface EMG, waxing and waning."""
    n = round(seconds * fs)
    hz = np.fft.rfftfreq(n, 1 / fs)
    shape = hz / np.sqrt(hz**2 + 60**2) / (1 + (hz / 130) ** 2) * hz**8 / (hz**8 + 20.0**8)
    x = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).standard_normal(n)) * shape, n)
    x *= 1.2 + np.sin(2 * np.pi * 0.4 * np.arange(n) / fs)
    return x / x.std()


def noise(kind, fs, n):
    return generators.GENERATORS[kind](fs, [1])(0, n)


def snr_db(truth, output, start=0, stop=None):
    return 10 * np.log10(np.sum(truth[start:stop] ** 2) / np.sum((output - truth)[start:stop] ** 2))


def potential(ms, fs=2000):
    """A biphasic wave of height 1, whose peaks are a third of `ms` apart."""
    t = np.arange(-ms, ms, 1000 / fs) * 6 / ms
    wave = t * np.exp(-(t**2) / 2)
    return wave / np.ptp(wave)


def with_events(background, wave, starts_s, fs=2000):
    """Return the background with the wave at each time, and where those are."""
    signal, events = background.copy(), [slice(int(s * fs), int(s * fs) + len(wave)) for s in starts_s]
    for event in events:
        signal[event] += wave
    return signal, events


def heights_kept(signal, output, events):
    return np.array([np.ptp(output[event]) / np.ptp(signal[event]) for event in events])


def tone(hz, fs, n):
    """Unit power."""
    return np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(n) / fs + 1)
