"""Clean EMG for training: recordings made to look like those of other muscles, electrodes and amplifiers."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator
from scipy import fft

from myoline.signals import Signal
from myoline.training.corpus import Trace


def log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def unit_power(x: Signal) -> Signal:
    return x / (np.sqrt(np.mean(x**2)) + 1e-30)


def highpass(hz: Signal, corner_hz: float, order: int) -> Signal:
    """The response of a Butterworth filter run forwards and backwards."""
    return 1 - 1 / (1 + ((hz / corner_hz) ** 2) ** order)


def excerpt_spectrum(rng: Generator, trace: Trace, n: int, fs: float, speed: float) -> Signal:
    """The spectrum of `n` samples at `fs` from a random place in a trace, played `speed` times as fast."""
    length = fft.next_fast_len(max(2, round(n / fs * speed * trace.fs)), real=True)
    samples = trace.samples
    if len(samples) < length:
        samples = np.pad(samples, (length - len(samples), length - len(samples)), mode="reflect")
    start = rng.integers(len(samples) - length + 1)
    piece = samples[start : start + length]
    # Joining the ends keeps the transform from seeing a step there.
    spectrum = fft.rfft(piece - np.linspace(piece[0], piece[-1], length))[: n // 2 + 1]
    return np.pad(spectrum, (0, n // 2 + 1 - len(spectrum)))


def trace_odds(traces: Sequence[Trace]) -> Signal:
    """How often to draw each trace, so that no one lab dominates."""
    sources = [trace.person.partition("/")[0] for trace in traces]
    sizes = Counter(sources)
    weights = np.array([sizes[source] ** -0.6 for source in sources])
    return weights / weights.sum()


class Muscles:
    """With no traces, all EMG is simulated."""

    def __init__(self, traces: Sequence[Trace]) -> None:
        self._traces = traces
        self._odds = trace_odds(traces)

    def draw(self, rng: Generator, n: int, fs: float, unfiltered: bool, steady: bool = False) -> tuple[Signal, Signal]:
        """Return `n` samples of unit power with nothing below 20 Hz, and what was below 20 Hz.

        `unfiltered` EMG is rich in the latter, which rises and falls with the muscle as no artefact does.
        `steady` EMG gets no bursts and rests beyond those that were recorded.
        """
        hz = fft.rfftfreq(n, 1 / fs)
        speed = 1.0 if rng.random() < 0.15 else log_uniform(rng, 0.75, 1.7)
        speed *= rng.uniform(0.65, 1) if unfiltered else 1
        if rng.random() < (0.3 if unfiltered else 0.06):
            spectrum = _motor_units(rng, n, fs, unfiltered)
        elif not self._traces:
            spectrum = _interference(rng, n, fs, speed)
        else:
            spectrum = excerpt_spectrum(rng, self._traces[rng.choice(len(self._traces), p=self._odds)], n, fs, speed)
            spectrum *= highpass(hz, 4 if unfiltered else 15 * speed, 4)
        if rng.random() < 0.7:
            octaves = np.log2(np.clip(hz, 15, 1000) / 100)
            ripple = rng.uniform(0, 0.3) * np.sin(rng.uniform(1, 4) * octaves + rng.uniform(0, 7))
            spectrum *= np.exp(rng.uniform(-0.25, 0.45) * octaves + ripple)
        emg = unit_power(fft.irfft(spectrum, n))
        if not steady and rng.random() < 0.5:
            emg = unit_power(emg * _effort(rng, n, fs))
        amplifier = _amplifier(rng, hz)
        floor = fft.rfft(rng.standard_normal(n)) * (np.maximum(hz, 20) / 100) ** -rng.uniform(0, 0.8)
        floor *= 10 ** (rng.uniform(-50, -20) / 20) * np.sqrt(n / np.mean(abs(floor) ** 2))
        spectrum = (fft.rfft(emg) + floor) * amplifier
        if rng.random() < 0.4:  # the converter's own noise, which no analogue filter shapes
            spectrum += fft.rfft(rng.standard_normal(n)) * 10 ** (rng.uniform(-55, -28) / 20)
        kept = highpass(hz, 20, 4)
        emg, below = fft.irfft([spectrum * kept, spectrum * (1 - kept)], n) * rng.choice((-1, 1))
        return unit_power(emg), below / (emg.std() + 1e-30)


def _amplifier(rng: Generator, hz: Signal) -> Signal:
    response = np.ones(len(hz))
    if rng.random() < 0.5:
        response *= np.sqrt(1 - highpass(hz, log_uniform(rng, 200, 1000), int(rng.integers(1, 7))) + 1e-12)
    if rng.random() < 0.3:
        response *= np.sqrt(highpass(hz, rng.uniform(10, 40), int(rng.integers(1, 5))))
    if rng.random() < 0.3:
        mains, width = rng.choice((50, 60)), log_uniform(rng, 0.5, 10)
        for k in range(1, rng.choice((2, 2, 2, 4, 8))):
            response *= abs(hz - k * mains) / np.hypot(hz - k * mains, width)
    return response


def _effort(rng: Generator, n: int, fs: float) -> Signal:
    """Bursts and rests."""
    pace, rest, times, levels = log_uniform(rng, 0.25, 3.5), log_uniform(rng, 0.003, 0.2), [0.0], [0.0]
    active = rng.random() < 0.5
    while times[-1] < n / fs or max(levels) < 0.25:
        level = log_uniform(rng, 0.25, 1) if active else rest
        ramp = log_uniform(rng, 0.01, 0.4) * min(pace, 1) if len(times) > 1 else 1e-6
        times += [times[-1] + ramp, times[-1] + ramp + pace * log_uniform(rng, 0.4, 1.8)]
        levels += [level, level * rng.uniform(0.6, 1.3)]
        active = not active
    return np.interp(np.arange(n) / fs, times, levels)


def _interference(rng: Generator, n: int, fs: float, speed: float) -> Signal:
    """The spectrum of a firm contraction, after Shwedyk et al. 1977: noise, shaped by two corners."""
    hz = fft.rfftfreq(n, 1 / fs) / speed
    shape = hz / np.hypot(hz, rng.uniform(30, 70)) / (1 + (hz / rng.uniform(80, 160)) ** 2)
    return fft.rfft(rng.standard_normal(n) * np.exp(rng.uniform(0, 0.8) * rng.standard_normal(n))) * shape


def _motor_units(rng: Generator, n: int, fs: float, lopsided: bool) -> Signal:
    """The spectrum of a weak contraction, whose few action potentials must not be taken for taps or heartbeats."""
    hz = fft.rfftfreq(n, 1 / fs)
    spectrum = np.zeros(len(hz), complex)
    for _ in range(rng.integers(2, 14 if lopsided else 8)):
        times = np.cumsum(rng.normal(1, 0.15, int(30 * n / fs) + 2)) / rng.uniform(6, 22)
        train = np.bincount((abs(times) * fs).astype(int), minlength=n)[:n]
        ratio = hz / log_uniform(rng, 40, 120 if lopsided else 220)
        rise, turn = (rng.uniform(0.1, 0.8), rng.uniform(0, 1.5)) if lopsided else rng.uniform((1, 0), (2.5, 7))
        shape = ratio**rise * np.exp(-(ratio ** rng.uniform(1, 1.6)) + 1j * turn)
        spectrum += fft.rfft(train) * shape * log_uniform(rng, 0.2, 1)
    return spectrum
