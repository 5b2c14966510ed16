"""Follows mains hum: whether it is at 50 or 60 Hz, its exact frequency, and each harmonic's amplitude and phase.

Each frame is demodulated at the harmonics of both mains frequencies. A bank of resonators finds the exact frequency.
Kalman filters of several memories then average each harmonic, trusting a frame less while the muscle is active.
"""

from dataclasses import dataclass
from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from myoline.dsp.batching import Stackable
from myoline.methods.auto.frames import PAST_HOPS, hann, hop_samples
from myoline.signals import Signal

Phasors = NDArray[np.complex128]

MAINS_HZ = (50.0, 60.0)
HARMONICS = 16
MEMORIES = (1.0, 5.0, 16.0, 44.0, 125.0)
"""Of each estimate of a harmonic, in frames: the frame alone, then 80 ms, 0.25 s, 0.7 s and 2 s."""
FRAME, FAST, QUICK, STEADY, SLOW = range(5)

_OFFSET_STEP_HZ, _OFFSETS = 0.05, 33  # the bank spans 0.8 Hz either side of the nominal frequency
_BANK_HARMONICS = 3
_BANK_DECAY = 1 - 1 / 30
_TINY = 1e-150

_STATE = np.dtype(
    [
        ("seen", "f8"),  # frames
        ("offset_hz", "f8"),
        ("evidence", "f8"),
        ("estimate", "c16", (HARMONICS, len(MEMORIES))),
        ("variance", "f8", (HARMONICS, len(MEMORIES))),  # the estimate's variance over `usual`
        ("recent", "f8", (HARMONICS,)),  # power of what is not hum, just now
        ("usual", "f8", (HARMONICS,)),  # and its geometric mean
        ("bank", "f8", (_BANK_HARMONICS, 2, _OFFSETS)),
        ("bank_weight", "f8", (_BANK_HARMONICS,)),
        ("fit", "f8", (_OFFSETS,)),
    ]
)


@dataclass(frozen=True, eq=False)
class Hum:
    """What the tracker knew at each frame. Arrays are channels x frames x ..., and phases refer to the segment."""

    mains: NDArray[np.int64]
    """An index into `MAINS_HZ`."""
    estimates: Phasors
    """... x harmonics x memories."""
    floor: Signal
    """... x harmonics: the usual power of all that is not hum, as one frame sees it."""
    presence: Signal
    """... x harmonics: near 1 where a harmonic stands out from its floor, and near 0 where it does not."""
    residual: Signal
    """Channels x samples: each frame's newest hop without the hum. It holds its value over missing samples."""
    blind: NDArray[np.bool_]
    """Frames that were flat, or had too many samples missing to be used."""


class HumTracker(Stackable):
    ROWS = ("_state", "_mains", "_held")

    def __init__(self, fs: float, n_channels: int, harmonics: int = HARMONICS) -> None:
        hop = hop_samples(fs)
        self._hop_s = hop / fs
        hz = np.outer(MAINS_HZ, np.arange(1, harmonics + 1))
        self._counts = (hz < fs / 2 - 15).sum(axis=1)  # nearer to half the rate, a harmonic meets its own image

        def waves(n: int, centre: float) -> Signal:
            """Mains x (cosine and minus sine of each harmonic) x n."""
            phase = 2 * np.pi * hz[..., None] * (np.arange(n) + 0.5 - centre) / fs
            return np.stack([np.cos(phase), -np.sin(phase)], axis=2).reshape(len(MAINS_HZ), -1, n)

        self.segment_waves = waves(2 * hop, hop)
        self._probes = waves(4 * hop, 2 * hop) * hann(4 * hop) / hop
        self._newest_waves = waves(hop, -hop)
        offsets = (np.arange(_OFFSETS) - _OFFSETS // 2) * _OFFSET_STEP_HZ
        turn = 2 * np.pi * self._hop_s * np.add.outer(MAINS_HZ, offsets)[:, None] * np.arange(1, 4)[:, None]
        self._turns = _BANK_DECAY * np.stack([np.cos(turn), np.sin(turn)], axis=2)
        state = np.zeros((n_channels, len(MAINS_HZ)), _STATE)
        state["variance"] = 1.0
        self._state = state.view(np.float64)  # plain numbers stack far faster than records
        self._mains = np.zeros(n_channels, np.int64)
        self._held = np.zeros(n_channels)

    def track(self, signal: Signal, missing: NDArray[np.bool_]) -> Hum:
        """Take `PAST_HOPS` hops that were seen before, and then one hop for each new frame."""
        tables = self._probes, self._newest_waves, self._turns, self._counts, self._hop_s
        return Hum(*_track(signal, missing, self._state.view(_STATE), self._mains, self._held, *tables))

    def segments(self, mains: NDArray[np.int64], amplitudes: Phasors) -> Signal:
        """Turn channels x frames x harmonics into the hum in each frame's segment."""
        return _synthesise(mains, amplitudes, self.segment_waves, self._counts)


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _track(
    signal: Signal,
    missing: NDArray[np.bool_],
    states: NDArray[Any],
    chosen: NDArray[np.int64],
    held: Signal,
    probes: Signal,
    newest_waves: Signal,
    turns: Signal,
    counts: NDArray[np.int64],
    hop_s: float,
) -> tuple[NDArray[np.int64], Phasors, Signal, Signal, Signal, NDArray[np.bool_]]:
    harmonics, hop = newest_waves.shape[1] // 2, newest_waves.shape[2]
    n_channels, n_frames = len(signal), signal.shape[1] // hop - PAST_HOPS
    mains = np.zeros((n_channels, n_frames), np.int64)
    estimates = np.zeros((n_channels, n_frames, harmonics, len(MEMORIES)), np.complex128)
    floor = np.zeros((n_channels, n_frames, harmonics))
    presence = np.zeros((n_channels, n_frames, harmonics))
    residual = np.empty((n_channels, n_frames * hop))
    blind = np.zeros((n_channels, n_frames), np.bool_)
    heard, hum = np.zeros(harmonics, np.complex128), np.zeros(hop)
    for c in range(n_channels):
        for t in range(n_frames):
            frame, absent = signal[c, t * hop : (t + 4) * hop], missing[c, t * hop : (t + 4) * hop]
            lost, energy = 0, 0.0
            for i in range(4 * hop):
                lost += absent[i]
                energy += frame[i] * frame[i]
            blind[c, t] = lost > hop // 2 or energy < _TINY
            for m in range(len(MAINS_HZ)):
                _advance(states[c, m], counts[m], MAINS_HZ[m], hop_s, turns[m])
                if not blind[c, t]:
                    for k in range(counts[m]):
                        real = imag = 0.0
                        for i in range(4 * hop):
                            real += frame[i] * probes[m, 2 * k, i]
                            imag += frame[i] * probes[m, 2 * k + 1, i]
                        heard[k] = complex(real, imag)
                    _update(states[c, m], heard, counts[m])
            if states[c, 1 - chosen[c]].evidence > 1.3 * states[c, chosen[c]].evidence:
                chosen[c] = 1 - chosen[c]
            m = mains[c, t] = chosen[c]
            state = states[c, m]
            back_step = np.exp(-2j * np.pi * (MAINS_HZ[m] + state.offset_hz) * hop_s)
            ahead_step = np.exp(3j * np.pi * state.offset_hz * hop_s)
            back = ahead = 1.0 + 0j
            hum[:] = 0.0
            for k in range(counts[m] if state.seen > 1 else 0):
                back *= back_step
                ahead *= ahead_step
                for j in range(len(MEMORIES)):
                    estimates[c, t, k, j] = state.estimate[k, j] * back
                floor[c, t, k] = state.usual[k]
                clarity = (
                    squared(state.estimate[k, STEADY]) / state.variance[k, STEADY]
                    + 0.5 * squared(state.estimate[k, QUICK]) / state.variance[k, QUICK]
                ) / (7 * state.usual[k])
                presence[c, t, k] = 1 - 1 / (1 + min(clarity, 1e3) ** 3)
                amplitude = presence[c, t, k] * state.estimate[k, QUICK] * ahead
                for i in range(hop):
                    hum[i] += (
                        amplitude.real * newest_waves[m, 2 * k, i] + amplitude.imag * newest_waves[m, 2 * k + 1, i]
                    )
            for i in range(hop):
                if not absent[3 * hop + i]:
                    held[c] = frame[3 * hop + i] - hum[i]
                residual[c, t * hop + i] = held[c]
    return mains, estimates, floor, presence, residual, blind


@numba.njit(cache=True, fastmath=True, inline="always")
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@numba.njit(cache=True, fastmath=True, error_model="numpy", inline="always")
def _advance(state: Any, count: int, nominal_hz: float, hop_s: float, turns: Signal) -> None:
    """Carry every estimate and resonator one hop on."""
    step, turn = np.exp(2j * np.pi * (nominal_hz + state.offset_hz) * hop_s), 1.0 + 0j
    for k in range(count):
        turn *= step
        for j in range(len(MEMORIES)):
            state.estimate[k, j] *= turn
            state.variance[k, j] += 1 / MEMORIES[j] ** 2
    for k in range(_BANK_HARMONICS):
        state.bank_weight[k] *= _BANK_DECAY**2
        for i in range(_OFFSETS):
            real, imag = state.bank[k, 0, i], state.bank[k, 1, i]
            state.bank[k, 0, i] = real * turns[k, 0, i] - imag * turns[k, 1, i]
            state.bank[k, 1, i] = real * turns[k, 1, i] + imag * turns[k, 0, i]


@numba.njit(cache=True, fastmath=True, error_model="numpy")
def _update(state: Any, heard: Phasors, count: int) -> None:
    """Take in one frame's amplitude at each harmonic."""
    state.seen += 1
    if state.seen == 1:
        for k in range(count):
            state.estimate[k, :] = heard[k]
            state.variance[k, :] = 1.0
        return
    activity, soon, late = 0.0, max(0.3, 1 / (state.seen - 1)), max(0.011, 1 / (state.seen - 1))
    for k in range(count):
        state.recent[k] += soon * (squared(heard[k] - state.estimate[k, QUICK]) + _TINY - state.recent[k])
        if state.seen == 2:
            state.usual[k] = state.recent[k]
        state.usual[k] *= np.exp(late * np.log(state.recent[k] / state.usual[k]))
        if k < 5:
            activity += state.recent[k] / state.usual[k] / min(count, 5)
    for i in range(_OFFSETS):
        state.fit[i] *= 0.75
    for k in range(count):
        measurement_noise = max(0.5 * (state.recent[k] / state.usual[k] + activity), 0.1)
        state.estimate[k, FRAME] = heard[k]
        state.estimate[k, FAST] += (heard[k] - state.estimate[k, FAST]) * max(1 / MEMORIES[FAST], 1 / state.seen)
        for j in range(QUICK, len(MEMORIES)):
            gain = state.variance[k, j] / (state.variance[k, j] + measurement_noise)
            state.estimate[k, j] += (heard[k] - state.estimate[k, j]) * gain
            state.variance[k, j] = gain * measurement_noise
        if k < _BANK_HARMONICS:
            push = heard[k] * (1 / (measurement_noise * np.sqrt(state.usual[k])))
            state.bank_weight[k] += 1 / measurement_noise
            share = 0.125 / state.bank_weight[k]
            for i in range(_OFFSETS):
                real, imag = state.bank[k, 0, i] + push.real, state.bank[k, 1, i] + push.imag
                state.bank[k, 0, i], state.bank[k, 1, i] = real, imag
                state.fit[i] += share * (real * real + imag * imag)
    _tune(state)


@numba.njit(cache=True, fastmath=True, error_model="numpy", inline="always")
def _tune(state: Any) -> None:
    """Take the best-fitting frequency, leaning towards the nominal one while the hum is faint."""
    lean, middle = 0.01 * min(1.0, state.seen / 60) ** 2, _OFFSETS // 2
    best, top = middle, -1e300
    for i in range(1, _OFFSETS - 1):
        score = state.fit[i] - lean * (i - middle) ** 2
        if score > top:
            best, top = i, score
    below = state.fit[best - 1] - lean * (best - 1 - middle) ** 2
    above = state.fit[best + 1] - lean * (best + 1 - middle) ** 2
    vertex = 0.5 * (above - below) / max(2 * top - below - above, _TINY)
    state.offset_hz = (best - middle + min(max(vertex, -1.0), 1.0)) * _OFFSET_STEP_HZ
    state.evidence = top


@numba.njit(cache=True, fastmath=True)
def _synthesise(mains: NDArray[np.int64], amplitudes: Phasors, waves: Signal, counts: NDArray[np.int64]) -> Signal:
    hum = np.zeros((*mains.shape, waves.shape[2]))
    for c in range(hum.shape[0]):
        for t in range(hum.shape[1]):
            m = mains[c, t]
            for k in range(counts[m]):
                real, imag = amplitudes[c, t, k].real, amplitudes[c, t, k].imag
                for i in range(hum.shape[2]):
                    hum[c, t, i] += real * waves[m, 2 * k, i] + imag * waves[m, 2 * k + 1, i]
    return hum
