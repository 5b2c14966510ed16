"""Brief muscle signals for training: evoked responses, twitches, motor units and stimulation trains.

They are as tall and as sudden as heartbeats and knocks, so a network that never meets them learns to erase them.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.random import Generator
from scipy import fft
from scipy.signal import butter, sosfilt
from scipy.signal.windows import tukey

from myoline.signals import Signal
from myoline.training.corpus import Trace
from myoline.training.denoiser.muscle import Muscles, log_uniform

Shape = Callable[[], Signal]
"""Gives the spectrum of one event's next instance, over `_SPAN_S`, with the event near the middle."""

_SPAN_S = 0.256
_FASTEST_TRAIN_HZ = 46.0  # from here on, the pulses of a train merge into what looks like hum
_SLOWEST_HEART_S = 1.6
_USUAL_TRAINS_HZ = (10, 12.5, 15, 20, 25, 30, 30, 35, 40)


class BriefSignals:
    """`sweeps` are recorded evoked responses, one a trace. Without them, all responses are simulated."""

    def __init__(self, muscles: Muscles, sweeps: Sequence[Trace]) -> None:
        self._muscles = muscles
        self._people: list[list[Trace]] = []
        for person in dict.fromkeys(trace.person for trace in sweeps):
            own = [trace for trace in sweeps if trace.person == person]
            least = 0.1 * max(np.ptp(trace.samples) for trace in own)  # some pulses evoke nothing
            self._people.append([trace for trace in own if np.ptp(trace.samples) >= least])

    def draw(self, rng: Generator, n: int, fs: float) -> Signal:
        """Return `n` samples to add to a background of unit power. Their part below 20 Hz is muscle too."""
        kind = rng.choice(("responses", "bursts", "units", "train"), p=(0.42, 0.27, 0.18, 0.13))
        if rng.random() < (0.6 if fs > 3000 else 0.03 if fs > 1500 else 0):
            signal = _needle(rng, n, fs)
        elif kind == "responses":
            signal = _place(n, fs, self._response(rng, fs), _stimuli(rng, n / fs, True)) * log_uniform(rng, 10, 2000)
        elif kind == "bursts":
            signal = self._bursts(rng, n, fs) * log_uniform(rng, 10, 500)
        elif kind == "units":
            signal = _units(rng, n, fs)
        else:
            hz = rng.choice(_USUAL_TRAINS_HZ) if rng.random() < 0.6 else log_uniform(rng, 4, _FASTEST_TRAIN_HZ)
            times = _with_pauses(rng, (np.arange(n / fs * hz) + rng.random()) / hz, n / fs)
            shape = _simulated(rng, fs, log_uniform(rng, 4, min(25, 650 / hz)), unsteady=rng.uniform(0, 0.05))
            signal = _place(n, fs, shape, times) * log_uniform(rng, 20, 1000)
        if rng.random() < 0.3:  # through an EMG amplifier's own high-pass
            return sosfilt(butter(rng.integers(1, 3), rng.uniform(3, 25), "high", fs=fs, output="sos"), signal)
        return signal

    def _response(self, rng: Generator, fs: float) -> Shape:
        """One response, or two as an M-wave and an H-reflex are, now and then behind the stimulus's own spike."""
        hz = _frequencies(fs)
        shapes = [self._one_response(rng, fs) for _ in range(rng.choice((1, 1, 1, 2)))]
        later = log_uniform(rng, 0.1, 2) * np.exp(-2j * np.pi * hz * rng.uniform(0.015, 0.05))
        spike = _stimulus_artefact(rng, fs) * log_uniform(rng, 0.15, 3) * (rng.random() < 0.35)
        return lambda: shapes[0]() + sum(later * shape() for shape in shapes[1:]) + spike

    def _one_response(self, rng: Generator, fs: float) -> Shape:
        if not self._people or rng.random() < 0.45:
            return _simulated(rng, fs, log_uniform(rng, 4, 36), unsteady=rng.choice((0, 0.05, 0.3)))
        sweeps = self._people[rng.integers(len(self._people))]
        if rng.random() < 0.35:  # the same response every time, as an M-wave is
            sweeps = [sweeps[rng.integers(len(sweeps))]]
        speed, hz = log_uniform(rng, 0.6, 1.9), _frequencies(fs)
        turn = np.exp(1j * rng.uniform(0, 7) * (rng.random() < 0.6)) * rng.choice((-1, 1))
        tilt = (np.maximum(hz, 5) / 50) ** rng.uniform(-0.3, 0.4) * (hz > 0)
        colour = np.where(hz > 0, turn * tilt, 0) if abs(turn.imag) > 0 else turn

        def shape() -> Signal:
            trace = sweeps[rng.integers(len(sweeps))]
            wave = (trace.samples - trace.samples[0]) * tukey(len(trace.samples), 0.2)
            length = max(round(_SPAN_S * speed * trace.fs), 2)
            peak = np.argmax(abs(wave)) + length
            spectrum = fft.rfft(np.pad(wave, length)[peak - length // 2 :][:length])[: len(hz)]
            return _unit_height(np.pad(spectrum, (0, len(hz) - len(spectrum))) * colour) * log_uniform(rng, 0.6, 1)

        return shape

    def _bursts(self, rng: Generator, n: int, fs: float) -> Signal:
        """Twitches, reflexes and blinks, or the rhythm of a tremor or clonus."""
        emg, below_20_hz = self._muscles.draw(rng, n, fs, unfiltered=rng.random() < 0.4, steady=True)
        source = emg + below_20_hz * (rng.random() < 0.5)
        times, longest_s = _stimuli(rng, n / fs, False), log_uniform(rng, 0.03, 0.2)
        if rng.random() < 0.2:
            hz = rng.uniform(3, 12)
            times, longest_s = np.cumsum(rng.normal(1, 0.05, int(n / fs * hz))) / hz, rng.uniform(0.25, 0.6) / hz
        signal = np.zeros(n)
        for start in (times * fs).astype(int):
            length = max(3, int(longest_s * rng.uniform(0.4, 1) * fs))
            at = rng.integers(n - length, size=3)
            burst = max((source[i : i + length] for i in at), key=np.std) * tukey(length, rng.uniform(0.2, 1))
            burst *= rng.uniform(0.5, 1) / (np.ptp(burst) + 1e-30)
            signal[start : start + length] += burst[: max(n - start, 0)]
        return signal


def _units(rng: Generator, n: int, fs: float) -> Signal:
    """A few motor units, as surface electrodes see them in a weak contraction."""
    signal = np.zeros(n)
    for _ in range(rng.choice((1, 1, 2, 3))):
        times = np.cumsum(rng.normal(1, rng.uniform(0.03, 0.25), int(30 * n / fs))) / log_uniform(rng, 3, 25)
        shape = _simulated(rng, fs, log_uniform(rng, 1.5, 25))
        signal += _place(n, fs, shape, _with_pauses(rng, times, n / fs)) * log_uniform(rng, 8, 200)
    return signal


def _needle(rng: Generator, n: int, fs: float) -> Signal:
    """Many sharp units. Their spectrum is as flat as white noise, and only their spikes tell them from it."""
    signal, height = np.zeros(n), log_uniform(rng, 10, 200)
    for _ in range(rng.integers(2, 7)):
        times = np.cumsum(rng.normal(1, 0.2, int(45 * n / fs))) / rng.uniform(8, 40)
        shape = _simulated(rng, fs, log_uniform(rng, 0.6, 6), unsteady=0.15)
        signal += _place(n, fs, shape, _with_pauses(rng, times, n / fs)) * height * log_uniform(rng, 0.25, 1)
    return signal


def _frequencies(fs: float) -> Signal:
    return fft.rfftfreq(2 * int(_SPAN_S * fs / 2), 1 / fs)


def _unit_height(spectrum: Signal) -> Signal:
    return spectrum / (np.ptp(fft.irfft(spectrum)) + 1e-30)


def _stimulus_artefact(rng: Generator, fs: float) -> Signal:
    """A sudden spike or step that dies away, shortly before the middle. Taking it out would take the response too."""
    length = 2 * (len(_frequencies(fs)) - 1)
    age_s = (np.arange(length) - length // 2) / fs + rng.uniform(0.004, 0.045)
    decay = np.exp(-((np.maximum(age_s, 0) / log_uniform(rng, 0.0015, 0.04)) ** rng.uniform(0.8, 1.8)))
    wave = np.clip(age_s / log_uniform(rng, 0.0003, 0.003), 0, 1) * decay
    return _unit_height(fft.rfft(np.diff(wave, prepend=0) if rng.random() < 0.25 else wave)) * rng.choice((-1, 1))


def _simulated(rng: Generator, fs: float, duration_ms: float, unsteady: float = 0.05) -> Shape:
    """A potential of two, three or many phases, with peaks a third of its duration apart. A slow wave may follow."""
    hz = _frequencies(fs)
    ratio = 2 * np.pi * hz * max(duration_ms / 6000, 0.4 / fs)
    if rng.random() < 0.4:  # a derivative of a bell
        spectrum = (1j * ratio) ** rng.choice((1, 1, 2)) * np.exp(-0.5 * ratio**2)
    elif rng.random() < 0.5:
        spectrum = ratio ** rng.uniform(0.4, 2) * np.exp(-(ratio ** rng.uniform(1, 2)) + 1j * rng.uniform(0, 7))
    else:  # a sharp rise and a long tail
        slow = 1j * ratio * rng.uniform(1, 4)
        spectrum = slow / (1 + slow) / (1 + 0.8j * ratio - (0.8 * ratio) ** 2) / (1 + 0.4j * ratio)
    if rng.random() < 0.35:
        lags_s = rng.uniform(0, duration_ms / 1000, (rng.integers(2, 5), 1))
        spectrum = spectrum * (rng.normal(0.5, 1, lags_s.shape) * np.exp(-2j * np.pi * hz * lags_s)).sum(axis=0)
    spectrum = _unit_height(spectrum * (-1) ** np.arange(len(hz))) * rng.choice((-1, 1))
    return lambda: spectrum * np.exp(unsteady * rng.standard_normal())


def _stimuli(rng: Generator, seconds: float, alike: bool) -> Signal:
    """Times of events: by a clock, or at random. The first may come at once.

    Events that are `alike`, at the pace of a heart and as unsteady, are heartbeats. So those come by a clock.
    """
    gap_s, jitter = log_uniform(rng, 0.4, 5), rng.choice((0, 0.05, 0.4))
    if alike and gap_s < _SLOWEST_HEART_S:
        jitter = rng.choice((0, 0.001)) / gap_s
    first = rng.uniform(0, 0.3) if rng.random() < 0.25 else rng.uniform(0, min(2 * gap_s + 1, 0.7 * seconds))
    times = first + np.cumsum(np.append(0, gap_s * np.exp(jitter * rng.standard_normal(int(2 * seconds / gap_s)))))
    if rng.random() < 0.1:  # paired pulses
        times = np.append(times, times + rng.uniform(0.02, 0.15))
    return times[times < seconds]


def _with_pauses(rng: Generator, times: Signal, seconds: float) -> Signal:
    edges = np.sort(rng.uniform(0, seconds, rng.choice((0, 1, 1, 2, 4))))
    on = (np.searchsorted(edges, times) + (rng.random() < 0.4 or not len(edges))) % 2 == 1
    return times[on & (times > 0) & (times < seconds)]


def _place(n: int, fs: float, shape: Shape, times: Signal) -> Signal:
    """Add an instance at each time, between samples too."""
    hz = _frequencies(fs)
    length = 2 * (len(hz) - 1)
    signal, edges = np.zeros(n + length), tukey(length, 0.3)
    if len(times):
        starts, fractions = np.divmod(times * fs, 1)
        waves = fft.irfft([shape() for _ in times] * np.exp(-2j * np.pi * np.outer(fractions, hz) / fs)) * edges
        for start, wave in zip(starts.astype(int), waves, strict=True):
            signal[start : start + length] += wave
    return signal[length // 2 :][:n]
