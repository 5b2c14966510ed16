"""Follows steady tones at any frequency: a vibration plate, a converter's whistle, hum that a low rate has folded.

It reads what the hum tracker leaves. `tone_search.py` proposes tones, and each of `SLOTS` slots follows one with two
phase-locked loops, both Kalman filters of phase and frequency. A slot is cheap to fill and to empty, so it also holds
chance peaks of the muscle for a moment. Only `presence`, or the network, says that a tone is real.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import helper, lean_kernel
from myoline.dsp.batching import Stackable
from myoline.dsp.framing import hann, hop_samples
from myoline.methods.auto.frames import PAST_HOPS, spectra
from myoline.methods.auto.hum_tracker import FAST, FRAME, MEMORIES, QUICK, SLOW, STEADY, Phasors, squared, turned
from myoline.methods.auto.tone_search import HISTORY, OVERLAP, WORK, leakage, search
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

_LOOP = np.dtype(
    [
        ("estimate", "c16"),
        ("position", "f8"),
        ("turn", "c16"),  # of one frame, at that position
        ("size_variance", "f8"),
        ("phase_variance", "f8"),
        ("covariance", "f8"),  # of phase and turn
        ("turn_variance", "f8"),
    ]
)
_SLOT = np.dtype(
    [
        ("age", "f8"),  # frames; 0 while the slot is empty
        ("clarity", "f8"),
        ("power", "f8"),  # of the last few frames, tone included
        ("recent", "f8"),  # power of what is not the tone, just now
        ("usual", "f8"),  # and its geometric mean
        ("frame", "c16"),  # this and the rest are the estimates, as `MEMORIES` lists them
        ("fast", "c16"),
        ("quick", "c16"),
        ("steady", _LOOP),
        ("slow", _LOOP),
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
        self._history = np.zeros((n_channels, bins, 2, HISTORY), np.float32)
        self._power = np.zeros((n_channels, bins))
        self._slots = np.zeros((n_channels, SLOTS), _SLOT).view(np.float64)
        self._clock = np.zeros((n_channels, 2))  # frames so far, and the unit of `_history`

    def track(self, signal: Signal, blind: NDArray[np.bool_]) -> Tones:
        """Take one hop for each new frame, and which of those frames cannot be used."""
        hop = self._hop
        joined = np.concatenate([self._past, signal], axis=1)
        self._past = joined[:, -PAST_HOPS * hop :].copy()
        heard = spectra(joined, self._window, hop, blind.shape[1])
        hz, floor, clarity, age = np.zeros((4, *blind.shape, SLOTS))
        tones = Tones(hz, np.zeros((*hz.shape, len(MEMORIES)), np.complex128), floor, clarity, age, signal.copy())
        state = self._history, self._power, self._slots.view(_SLOT), self._clock
        _track(heard, self._to_middle, blind, *state, self._fs / (4 * hop), np.zeros(1, WORK), *vars(tones).values())
        return tones

    def add_segments(self, tones: Tones, amplitudes: Phasors, segments: Signal) -> None:
        """Turn channels x frames x slots into the tones in each frame's segment, and add them to `segments`."""
        _synthesise(tones.hz, amplitudes, self._fs, 2 * self._hop, segments)


def presence(clarity: Any) -> Any:
    """Near 1 where a tone stands out from its floor, and near 0 where it does not."""
    return 1 - 1 / (1 + (clarity / _SURE) ** 4)


compiled_presence = helper()(presence)


@lean_kernel()
def _track(
    heard: Phasors,
    to_middle: Phasors,
    blind: NDArray[np.bool_],
    history: NDArray[np.float32],
    power: Signal,
    slots: NDArray[Any],
    clock: Signal,
    bin_hz: float,
    work: NDArray[Any],
    hz: Signal,
    estimates: Phasors,
    floor: Signal,
    clarity: Signal,
    age: Signal,
    residual: Signal,
) -> None:
    n_channels, n_frames, bins = heard.shape
    hop, lowest, highest = bins // 2, LOWEST_HZ / bin_hz, bins - 1 - _NYQUIST_MARGIN_HZ / bin_hz
    for c in range(n_channels):
        own, past = slots[c], history[c]
        for t in range(n_frames):
            spectrum, count = heard[c, t], math.floor(clock[c, 0])
            clock[c, 0] += 1
            for s in range(SLOTS):
                if own[s].age:
                    _advance(own[s])
            unit = _remember(spectrum, to_middle, blind[c, t], past, count % HISTORY, clock[c, 1])
            clock[c, 1] = unit
            if not blind[c, t]:
                for s in range(SLOTS):
                    if own[s].age:
                        _update(own[s], _heard(spectrum, own, s))
                _prune(own, lowest, highest)
                loudest, sharpest = _promising_bins(spectrum, own, power[c])
                index, frames = 1 + count % (bins - 1), HISTORY
                for _ in range(2):
                    position, phasor, left, counted, clear = search(
                        past, count % HISTORY, index, frames, own, _TAKE, work[0]
                    )
                    if clear > _TAKE and lowest < position < highest:
                        _offer(own, position, phasor * unit, left * unit**2, counted, clear)
                    index, frames = loudest if count & 1 else sharpest, _ONSET_FRAMES if count & 1 else HISTORY
            for s in range(SLOTS):
                slot = own[s]
                if slot.age:
                    hz[c, t, s], floor[c, t, s] = slot.steady.position * bin_hz, slot.usual
                    clarity[c, t, s], age[c, t, s] = slot.clarity, slot.age
                    _report(slot, estimates[c, t, s], residual[c], t * hop, hop)


@helper()
def _report(slot: Any, estimates: Phasors, residual: Signal, start: int, hop: int) -> None:
    """Fill in a slot's estimates, and take its tone from the newest hop."""
    steady = slot.steady
    back = complex(steady.turn.real, -steady.turn.imag)
    estimates[FRAME], estimates[FAST], estimates[QUICK] = slot.frame * back, slot.fast * back, slot.quick * back
    estimates[STEADY], estimates[SLOW] = steady.estimate * back, slot.slow.estimate * back
    half_step = turned(0.25 * np.pi * steady.position / hop)
    wave = steady.estimate * steady.turn * half_step * -compiled_presence(slot.clarity)
    _add_wave(residual, start, hop, wave, half_step * half_step)


@helper()
def _add_wave(signal: Signal, start: int, length: int, wave: complex, step: complex) -> None:
    """Add the real part of a phasor that turns by `step` a sample."""
    now, before = wave.real, wave.real * step.real + wave.imag * step.imag
    for i in range(start, start + length):
        signal[i] += now
        now, before = 2 * step.real * now - before, now


@helper()
def _remember(
    spectrum: Phasors, to_middle: Phasors, blind: bool, history: NDArray[np.float32], at: int, unit: float
) -> float:
    """Refer the spectrum to its frame's middle, and keep it.

    The history is in single precision, so it has a unit of its own, which is returned: a power of two near the
    signal's size.
    """
    size = 0.0
    for b in range(len(spectrum)):
        value = spectrum[b] = spectrum[b] * to_middle[b]
        size = max(size, max(abs(value.real), abs(value.imag)))
    if not blind and size > 0 and not 1e-12 * unit < size < 1e12 * unit:
        unit = 2.0 ** np.floor(math.log2(size))
        for b in range(len(spectrum)):
            for age in range(HISTORY):
                history[b, 0, age] = history[b, 1, age] = 0.0
    scale = 0.0 if blind else 1 / max(unit, _TINY)
    for b in range(len(spectrum)):
        value = spectrum[b]
        history[b, 0, at], history[b, 1, at] = value.real * scale, value.imag * scale
    return unit


@helper()
def _leakage(slot: Any, b: int) -> float:
    """What bin `b` holds of a slot's tone. Twice its turn is pi times its position, which gives the sine."""
    steady = slot.steady
    return leakage(steady.position - b, (2 - 4 * (b & 1)) * steady.turn.real * steady.turn.imag)


@helper()
def _promising_bins(spectrum: Phasors, slots: NDArray[Any], power: Signal) -> tuple[int, int]:
    """Take the known tones out of `spectrum`. Return the bin with most power of late, and the one most like a peak."""
    bins = len(spectrum)
    for s in range(SLOTS):
        slot = slots[s]
        if slot.age:
            below, tone = math.floor(slot.steady.position), slot.steady.estimate * compiled_presence(slot.clarity)
            for b in range(max(below - 2, 0), min(below + 4, bins)):
                spectrum[b] -= tone * _leakage(slot, b)
    for b in range(bins):
        power[b] += 0.15 * (squared(spectrum[b]) - power[b])
    loudest, sharpest, most, top = 2, 1, power[2], 0.0
    for b in range(1, bins):
        own = power[b]
        if (b > 2) & (own > most):
            loudest, most = b, own
        sharpness = own / (power[max(b - 2, 0)] + power[b + 2 if b + 2 < bins else b - 2] + _TINY)
        if sharpness > top:
            sharpest, top = b, sharpness
    return loudest, sharpest


@helper()
def _heard(spectrum: Phasors, slots: NDArray[Any], s: int) -> complex:
    """One frame's phasor at a slot's frequency, without the other slots' tones."""
    below, heard, norm = math.floor(slots[s].steady.position), 0j, 0.0
    for b in range(below, min(below + 2, len(spectrum))):
        value, weight = spectrum[b], _leakage(slots[s], b)
        for other in range(SLOTS):
            slot = slots[other]
            if other != s and slot.age and abs(slot.steady.position - b) < 3:
                value -= slot.steady.estimate * (compiled_presence(slot.clarity) * _leakage(slot, b))
        heard += value * weight
        norm += weight * weight
    return heard * (1 / norm)


@helper()
def _advance(slot: Any) -> None:
    """Carry a slot one hop on."""
    slot.age += 1
    turn = slot.steady.turn
    slot.frame, slot.fast, slot.quick = slot.frame * turn, slot.fast * turn, slot.quick * turn
    _advance_loop(slot.steady, _WANDER[0], OVERLAP * slot.usual / MEMORIES[STEADY] ** 2)
    _advance_loop(slot.slow, _WANDER[1], OVERLAP * slot.usual / MEMORIES[SLOW] ** 2)


@helper()
def _advance_loop(loop: Any, turn_noise: float, size_noise: float) -> None:
    loop.estimate *= loop.turn
    loop.phase_variance += 2 * loop.covariance + loop.turn_variance
    loop.covariance += loop.turn_variance
    loop.turn_variance += turn_noise
    loop.size_variance += size_noise


@helper()
def _update(slot: Any, heard: complex) -> None:
    """Take in one frame's phasor."""
    # A burst adds power and a tone that stops takes it away, so only the burst makes the frame count less.
    slot.recent += 0.3 * (min(squared(heard - slot.quick), 2 * squared(heard)) + _TINY - slot.recent)
    slot.usual *= (slot.recent / slot.usual) ** max(0.011, 1 / slot.age)
    slot.power += 0.4 * (squared(heard) - slot.power)
    noise = OVERLAP * (0.7 * slot.recent + 0.3 * slot.usual)
    slot.frame = heard
    slot.fast += (heard - slot.fast) * (1 / MEMORIES[FAST])
    pace = max(1 / MEMORIES[QUICK], 1 / slot.age) * min(OVERLAP * slot.usual / noise, 1.5)
    slot.quick += (heard - slot.quick) * pace
    _update_loop(slot.steady, heard, noise, slot.power)
    _update_loop(slot.slow, heard, noise, slot.power)
    steady = slot.steady.estimate
    if squared(slot.slow.estimate - steady) > 0.5 * squared(steady):  # the slow loop has lost a drifting tone
        slot.slow = slot.steady
    slot.clarity = min(min(squared(steady), 4 * squared(slot.quick)) / slot.steady.size_variance, 1e6)


@helper(inlined=False)
def _update_loop(loop: Any, heard: complex, noise: float, power: float) -> None:
    size = math.sqrt(squared(loop.estimate)) + _TINY
    direction = loop.estimate * (1 / size)
    aligned = heard * complex(direction.real, -direction.imag)
    slip = min(max(aligned.imag / size, -3.0), 3.0)
    total = loop.phase_variance + 0.5 * min(noise / size**2, 1e6) + 1e-5
    phase_gain, turn_gain = loop.phase_variance / total, loop.covariance / total
    loop.turn_variance -= turn_gain * loop.covariance
    loop.covariance *= 1 - phase_gain
    loop.phase_variance *= 1 - phase_gain
    loop.position += turn_gain * slip / (0.5 * np.pi)
    loop.turn = turned(0.5 * np.pi * loop.position)
    gain = loop.size_variance / (loop.size_variance + noise)
    loop.size_variance *= 1 - gain
    size += gain * (aligned.real - size)
    if power < 0.1 * size**2:  # the tone has stopped
        size *= 0.4
    loop.estimate = direction * turned(phase_gain * slip) * size


@helper()
def _prune(slots: NDArray[Any], lowest: float, highest: float) -> None:
    """Empty each slot whose tone has faded, has left the range, or is followed better by another."""
    for s in range(SLOTS):
        slot, position = slots[s], slots[s].steady.position
        if slot.clarity < _KEEP or not lowest < position < highest:
            slot.age = slot.clarity = 0.0
        for r in range(SLOTS):
            rival = slots[r]
            if rival.age and rival.clarity > slot.clarity and abs(rival.steady.position - position) < _APART:
                slot.age = slot.clarity = 0.0


@helper()
def _offer(slots: NDArray[Any], position: float, phasor: complex, noise: float, frames: float, clarity: float) -> None:
    """Give a new tone an empty slot, or that of one that is far less clear or far weaker."""
    weakest, least = 0, 1e300
    for s in range(SLOTS):
        other = slots[s]
        if other.age and abs(other.steady.position - position) < max(_APART, 2 / frames):
            return
        own = compiled_presence(other.clarity) * squared(other.steady.estimate) if other.age else 0.0
        if own < least:
            weakest, least = s, own
    if compiled_presence(clarity) * squared(phasor) < 2 * least:
        return
    slot, loop = slots[weakest], slots[weakest].steady
    slot.age, slot.clarity, slot.power = frames, clarity, squared(phasor) + noise
    slot.recent = slot.usual = noise
    slot.frame = slot.fast = slot.quick = loop.estimate = phasor
    loop.position, loop.turn, loop.size_variance = position, turned(0.5 * np.pi * position), squared(phasor) / clarity
    # The Cramer-Rao bound of a straight line's end and slope.
    loop.phase_variance, loop.covariance = 2 / clarity, 3 / (clarity * frames)
    loop.turn_variance = 6 / (clarity * frames**2)
    slot.slow = loop


@lean_kernel()
def _synthesise(hz: Signal, amplitudes: Phasors, fs: float, length: int, segments: Signal) -> None:
    for c in range(hz.shape[0]):
        for t in range(hz.shape[1]):
            for s in range(SLOTS):
                angle = 2 * np.pi * hz[c, t, s] / fs
                if angle > 0:
                    wave = amplitudes[c, t, s] * turned(0.5 * angle * (1 - length))
                    _add_wave(segments[c, t], 0, length, wave, turned(angle))
