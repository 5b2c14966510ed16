"""Follows steady tones at any frequency: a vibration plate, a converter's whistle, hum that a low rate has folded.

It reads what the hum tracker leaves. `tone_search.py` proposes tones, and each of `SLOTS` slots follows one with two
phase-locked loops, both Kalman filters of phase and frequency. A slot is cheap to fill and to empty, so it also holds
chance peaks of the muscle for a moment. Only `presence`, or the network, says that a tone is real.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.compiled.kernels import kernel
from myoline.dsp.batching import Stackable
from myoline.dsp.framing import hann, hop_samples
from myoline.methods.auto.frames import PAST_HOPS, windows
from myoline.methods.auto.hum_tracker import FAST, FRAME, MEMORIES, QUICK, SLOW, STEADY, Phasors, squared
from myoline.methods.auto.tone_search import HISTORY, OVERLAP, leakage, search
from myoline.signals import Signal

SLOTS = 3
LOWEST_HZ = 17.0
"""Below this, a tone is left to the network's low band."""

_NYQUIST_MARGIN_HZ = 3.0  # nearer to half the rate, a tone meets its own image
_ONSET_FRAMES = 10  # the short search: fewer find a new tone sooner, and mistake more bursts for one
_TAKE, _KEEP = 7.0, 3.0  # clarity that fills a slot, and that keeps it; noise alone reaches 7 every few seconds
_SURE = 18.0  # clarity at which `presence` is a half
_APART = 0.1  # bins, 1.6 Hz: two slots that come closer follow the same tone
_WANDER = (1e-6, 3e-9)
"""How far each loop expects the frequency to move, in (radians a frame) squared a frame.

The first follows a motor that drifts by 0.1 Hz a second. The second takes less muscle for tone, if the tone is steady.
"""
_TINY = 1e-150

_SLOT = np.dtype(
    [
        ("age", "f8"),  # frames; 0 while the slot is empty
        ("clarity", "f8"),
        ("power", "f8"),  # of the last few frames, tone included
        ("recent", "f8"),  # power of what is not the tone, just now
        ("usual", "f8"),  # and its geometric mean
        ("estimate", "c16", (len(MEMORIES),)),
        ("position", "f8", (2,)),  # this and the rest are for the loops behind STEADY and SLOW
        ("size_variance", "f8", (2,)),
        ("covariance", "f8", (2, 3)),  # phase, phase with turn, turn
    ]
)


@dataclass(frozen=True, eq=False)
class Tones:
    """What the tracker knew at each frame, as channels x frames x slots. An empty slot is all 0."""

    hz: Signal
    estimates: Phasors
    """... x memories, like a harmonic of the hum. Phases refer to the middle of the segment."""
    floor: Signal
    """The usual power of all that is not the tone, as one frame sees it."""
    clarity: Signal
    """The tone's power over the variance of its estimate."""
    age: Signal
    """In frames."""
    residual: Signal
    """Channels x samples: each frame's newest hop without the tones."""


class ToneTracker(Stackable):
    ROWS = ("_past", "_history", "_power", "_slots", "_clock")

    def __init__(self, fs: float, n_channels: int) -> None:
        self._fs = fs
        hop = self._hop = hop_samples(fs)
        bins = 2 * hop + 1
        self._window = hann(4 * hop) / hop
        self._to_middle = np.exp(1j * np.pi * np.arange(bins) * (1 - 1 / (4 * hop)))
        self._past: Signal = np.zeros((n_channels, PAST_HOPS * hop))
        self._history = np.zeros((n_channels, bins, HISTORY), np.complex64)
        self._power = np.zeros((n_channels, bins))
        self._slots = np.zeros((n_channels, SLOTS), _SLOT).view(np.float64)
        self._clock = np.zeros((n_channels, 2))  # frames so far, and the unit of `_history`

    def track(self, signal: Signal, blind: NDArray[np.bool_]) -> Tones:
        """Take one hop for each new frame, and which of those frames cannot be used."""
        hop = self._hop
        joined = np.concatenate([self._past, signal], axis=1)
        self._past = joined[:, -PAST_HOPS * hop :].copy()
        spectra = fft.rfft(windows(joined, 4 * hop, hop, blind.shape[1]) * self._window)
        spectra *= self._to_middle
        state = self._history, self._power, self._slots.view(_SLOT), self._clock
        return Tones(*_track(signal, spectra, blind, *state, self._fs / (4 * hop)))

    def segments(self, tones: Tones, amplitudes: Phasors) -> Signal:
        """Turn channels x frames x slots into the tones in each frame's segment."""
        return _synthesise(tones.hz, amplitudes, self._fs, 2 * self._hop)


@kernel(fastmath=True, error_model="numpy", inline="always")
def presence(clarity: Any) -> Any:
    """Near 1 where a tone stands out from its floor, and near 0 where it does not."""
    return 1 - 1 / (1 + (clarity / _SURE) ** 4)


@kernel(fastmath=True, error_model="numpy")
def _track(
    signal: Signal,
    spectra: Phasors,
    blind: NDArray[np.bool_],
    history: NDArray[np.complex64],
    power: Signal,
    slots: NDArray[Any],
    clock: Signal,
    bin_hz: float,
) -> tuple[Signal, Phasors, Signal, Signal, Signal, Signal]:
    n_channels, n_frames, bins = spectra.shape
    hop, shape = bins // 2, (n_channels, n_frames, SLOTS)
    hz, floor, clarity, age = np.zeros(shape), np.zeros(shape), np.zeros(shape), np.zeros(shape)
    estimates = np.zeros((n_channels, n_frames, SLOTS, len(MEMORIES)), np.complex128)
    residual = signal.copy()
    known, work = np.zeros(SLOTS), np.zeros((5, HISTORY))
    lowest, highest = LOWEST_HZ / bin_hz, bins - 1 - _NYQUIST_MARGIN_HZ / bin_hz
    for c in range(n_channels):
        for t in range(n_frames):
            spectrum, own, count = spectra[c, t], slots[c], int(clock[c, 0])
            clock[c, 0] += 1
            for s in range(SLOTS):
                if own[s].age:
                    _advance(own[s])
            if blind[c, t]:
                history[c, :, count % HISTORY] = 0
            else:
                _remember(spectrum, history[c], count % HISTORY, clock[c])
                for s in range(SLOTS):
                    if own[s].age:
                        _update(own[s], _heard(spectrum, own, s))
                _prune(own, lowest, highest)
                loudest, sharpest = _promising_bins(spectrum, own, power[c])
                for turn in range(2):
                    index, frames = 1 + count % (bins - 1), HISTORY
                    if turn:
                        index, frames = (loudest, _ONSET_FRAMES) if count % 2 else (sharpest, HISTORY)
                    for s in range(SLOTS):
                        known[s] = own[s].position[0] if own[s].age else 0.0
                    found = search(history[c], count % HISTORY, index, frames, known, work)
                    if found[4] > _TAKE and lowest < found[0] < highest:
                        unit = clock[c, 1]
                        _offer(own, found[0], found[1] * unit, found[2] * unit**2, found[3], found[4])
            for s in range(SLOTS):
                slot = own[s]
                if not slot.age:
                    continue
                hz[c, t, s], floor[c, t, s] = slot.position[0] * bin_hz, slot.usual
                clarity[c, t, s], age[c, t, s] = slot.clarity, slot.age
                quarter = 0.5 * np.pi * slot.position[0]
                back = np.exp(-1j * quarter)
                for j in range(len(MEMORIES)):
                    estimates[c, t, s, j] = slot.estimate[j] * back
                wave = presence(slot.clarity) * slot.estimate[STEADY] * np.exp(1j * quarter * (1 + 0.5 / hop))
                step = np.exp(1j * quarter / hop)
                for i in range(t * hop, (t + 1) * hop):
                    residual[c, i] -= wave.real
                    wave *= step
    return hz, estimates, floor, clarity, age, residual


@kernel(fastmath=True, error_model="numpy")
def _remember(spectrum: Phasors, history: NDArray[np.complex64], at: int, clock: Signal) -> None:
    """The history is in single precision, so it has a unit of its own: a power of two near the signal's size."""
    size = 0.0
    for value in spectrum:
        size = max(size, abs(value.real), abs(value.imag))
    if size > 0 and not 1e-12 * clock[1] < size < 1e12 * clock[1]:
        clock[1] = 2.0 ** np.floor(np.log2(size))
        history[:] = 0
    scale = 1 / max(clock[1], _TINY)
    for b in range(len(spectrum)):
        history[b, at] = spectrum[b] * scale


@kernel(fastmath=True, error_model="numpy")
def _promising_bins(spectrum: Phasors, slots: NDArray[Any], power: Signal) -> tuple[int, int]:
    """Take the known tones out of `spectrum`. Return the bin with most power of late, and the one most like a peak."""
    bins = len(spectrum)
    for slot in slots:
        if slot.age:
            position, tone = slot.position[0], presence(slot.clarity) * slot.estimate[STEADY]
            for b in range(max(int(position) - 2, 0), min(int(position) + 4, bins)):
                spectrum[b] -= tone * leakage(position - b)
    for b in range(bins):
        power[b] += 0.15 * (squared(spectrum[b]) - power[b])
    loudest, sharpest, top = 2, 1, 0.0
    for b in range(1, bins):
        if b > 2 and power[b] > power[loudest]:
            loudest = b
        sharpness = power[b] / (power[max(b - 2, 0)] + power[b + 2 if b + 2 < bins else b - 2] + _TINY)
        if sharpness > top:
            sharpest, top = b, sharpness
    return loudest, sharpest


@kernel(fastmath=True, error_model="numpy")
def _heard(spectrum: Phasors, slots: NDArray[Any], s: int) -> complex:
    """One frame's phasor at a slot's frequency, without the other slots' tones."""
    position = slots[s].position[0]
    heard, norm = 0j, 0.0
    for b in range(int(position), min(int(position) + 2, len(spectrum))):
        value, weight = spectrum[b], leakage(position - b)
        for other in range(SLOTS):
            slot = slots[other]
            if other != s and slot.age and abs(slot.position[0] - b) < 3:
                value -= presence(slot.clarity) * slot.estimate[STEADY] * leakage(slot.position[0] - b)
        heard += weight * value
        norm += weight * weight
    return heard / norm


@kernel(fastmath=True, error_model="numpy")
def _advance(slot: Any) -> None:
    """Carry a slot one hop on."""
    slot.age += 1
    turn = np.exp(0.5j * np.pi * slot.position[0])
    for j in range(SLOW):
        slot.estimate[j] *= turn
    slot.estimate[SLOW] *= np.exp(0.5j * np.pi * slot.position[1])
    for loop in range(2):
        spread = slot.covariance[loop]
        spread[0] += 2 * spread[1] + spread[2]
        spread[1] += spread[2]
        spread[2] += _WANDER[loop]
        slot.size_variance[loop] += OVERLAP * slot.usual / MEMORIES[STEADY + loop] ** 2


@kernel(fastmath=True, error_model="numpy")
def _update(slot: Any, heard: complex) -> None:
    """Take in one frame's phasor."""
    # A burst adds power and a tone that stops takes it away, so only the burst makes the frame count less.
    slot.recent += 0.3 * (min(squared(heard - slot.estimate[QUICK]), 2 * squared(heard)) + _TINY - slot.recent)
    slot.usual *= (slot.recent / slot.usual) ** max(0.011, 1 / slot.age)
    slot.power += 0.4 * (squared(heard) - slot.power)
    noise = OVERLAP * (0.7 * slot.recent + 0.3 * slot.usual)
    slot.estimate[FRAME] = heard
    slot.estimate[FAST] += (heard - slot.estimate[FAST]) / MEMORIES[FAST]
    pace = max(1 / MEMORIES[QUICK], 1 / slot.age) * min(OVERLAP * slot.usual / noise, 1.5)
    slot.estimate[QUICK] += (heard - slot.estimate[QUICK]) * pace
    for loop in range(2):
        size, spread = abs(slot.estimate[STEADY + loop]) + _TINY, slot.covariance[loop]
        direction = slot.estimate[STEADY + loop] / size
        aligned = heard * direction.conjugate()
        slip = min(max(aligned.imag / size, -3.0), 3.0)
        total = spread[0] + 0.5 * min(noise / size**2, 1e6) + 1e-5
        phase_gain, turn_gain = spread[0] / total, spread[1] / total
        spread[2] -= turn_gain * spread[1]
        spread[1] *= 1 - phase_gain
        spread[0] *= 1 - phase_gain
        slot.position[loop] += turn_gain * slip / (0.5 * np.pi)
        gain = slot.size_variance[loop] / (slot.size_variance[loop] + noise)
        slot.size_variance[loop] *= 1 - gain
        size += gain * (aligned.real - size)
        if slot.power < 0.1 * size**2:  # the tone has stopped
            size *= 0.4
        slot.estimate[STEADY + loop] = size * direction * np.exp(1j * phase_gain * slip)
    steady = slot.estimate[STEADY]
    if squared(slot.estimate[SLOW] - steady) > 0.5 * squared(steady):  # the slow loop has lost a drifting tone
        slot.estimate[SLOW], slot.position[1] = steady, slot.position[0]
        slot.covariance[1], slot.size_variance[1] = slot.covariance[0], slot.size_variance[0]
    slot.clarity = min(min(squared(steady), 4 * squared(slot.estimate[QUICK])) / slot.size_variance[0], 1e6)


@kernel(fastmath=True, error_model="numpy")
def _prune(slots: NDArray[Any], lowest: float, highest: float) -> None:
    """Empty each slot whose tone has faded, has left the range, or is followed better by another."""
    for s in range(SLOTS):
        slot = slots[s]
        if slot.clarity < _KEEP or not lowest < slot.position[0] < highest:
            slot.age = slot.clarity = 0.0
        for other in slots:
            if other.age and other.clarity > slot.clarity and abs(other.position[0] - slot.position[0]) < _APART:
                slot.age = slot.clarity = 0.0


@kernel(fastmath=True, error_model="numpy")
def _offer(slots: NDArray[Any], position: float, phasor: complex, noise: float, frames: float, clarity: float) -> None:
    """Give a new tone an empty slot, or that of one that is far less clear or far weaker."""
    worth, least = presence(clarity) * squared(phasor), 1e300
    slot = slots[0]
    for other in slots:
        if other.age and abs(other.position[0] - position) < max(_APART, 2 / frames):
            return
        own = presence(other.clarity) * squared(other.estimate[STEADY]) if other.age else 0.0
        if own < least:
            slot, least = other, own
    if worth < 2 * least:
        return
    slot.age, slot.clarity, slot.power = frames, clarity, squared(phasor) + noise
    slot.recent = slot.usual = noise
    slot.estimate[:], slot.position[:] = phasor, position
    slot.size_variance[:] = squared(phasor) / clarity
    for loop in range(2):  # the Cramer-Rao bound of a straight line's end and slope
        spread = slot.covariance[loop]
        spread[0], spread[1], spread[2] = 2 / clarity, 3 / (clarity * frames), 6 / (clarity * frames**2)


@kernel(fastmath=True)
def _synthesise(hz: Signal, amplitudes: Phasors, fs: float, length: int) -> Signal:
    tones = np.zeros((hz.shape[0], hz.shape[1], length))
    for c in range(hz.shape[0]):
        for t in range(hz.shape[1]):
            for s in range(SLOTS):
                if hz[c, t, s] > 0 and amplitudes[c, t, s] != 0:
                    angle = 2 * np.pi * hz[c, t, s] / fs
                    wave, step = amplitudes[c, t, s] * np.exp(0.5j * angle * (1 - length)), np.exp(1j * angle)
                    for i in range(length):
                        tones[c, t, i] += wave.real
                        wave *= step
    return tones
