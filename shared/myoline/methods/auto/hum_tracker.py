"""Follows mains hum: whether it is at 50 or 60 Hz, its exact frequency, and each harmonic's amplitude and phase.

Each frame is demodulated at the harmonics of both mains frequencies. A bank of resonators finds the exact frequency.
Kalman filters of several memories then average each harmonic, trusting a frame less while the muscle is active.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import kernel
from myoline.dsp.batching import Stackable
from myoline.dsp.framing import hann, hop_samples
from myoline.dsp.mains import MAINS_HZ
from myoline.methods.auto.frames import PAST_HOPS
from myoline.signals import Signal

Phasors = NDArray[np.complex128]

HARMONICS = 16
"""More would reach hum above 800 Hz, where there is little, and each costs as much time as the first."""
MEMORIES = (1.0, 5.0, 16.0, 44.0, 125.0)
"""Of each estimate of a harmonic, in frames: the frame alone, then 80 ms, 0.25 s, 0.7 s and 2 s.

A longer memory takes less muscle for hum, and lags further behind hum that changes.
"""
FRAME, FAST, QUICK, STEADY, SLOW = range(5)

# The shipped models were trained behind these constants, so a change to one needs them trained again.
# docs/equations/auto.md gives the equations in which they stand.
_IMAGE_MARGIN_HZ = 15.0  # from half the rate. Less follows one more harmonic, which its own image then disturbs
_OFFSET_STEP_HZ, _OFFSETS = 0.05, 33  # 0.8 Hz either side of nominal. Wider suits a worse grid, and costs time
_BANK_HARMONICS = 3  # more find hum whose low harmonics are weak, and cost time
_BANK_DECAY = 1 - 1 / 30  # nearer 1 finds the frequency more exactly, and follows its drift later
_FIT_KEPT, _FIT_SHARE = 0.75, 0.125  # smoothing of the bank's fit. More kept is steadier, and later
_LEAN, _LEAN_FRAMES = 0.01, 60  # pull to nominal. More steadies faint hum, and mistunes hum that is off it
_SWITCH_MARGIN = 1.3  # in evidence. More flickers less between 50 and 60 Hz, and corrects itself later
_RECENT_PACE = 0.3  # more notices a burst sooner, and weighs frames more erratically
_USUAL_PACE = 0.011  # more follows a change of effort sooner, and takes a long burst for the usual floor
_ACTIVITY_HARMONICS = 5  # that vote on whether the muscle is active. More are steadier, and lie where EMG is weak
_LEAST_NOISE = 0.1  # of the usual. Less trusts a rest more, and lets one quiet frame overrule the past
_QUICK_VOTE = 0.5  # in `presence`. More notices hum that starts sooner, and takes more bursts for hum
_HALF_PRESENT = 7  # power over variance at which `presence` is a half. More spares muscle, and misses faint hum
_FOLDED = (1, 3, 5, 7, 2, 4, 6)  # orders followed past half the rate; where two fold together, the earlier one wins
_FOLDS_APART_HZ = 6.0  # less follows more folded harmonics, and lets neighbours take each other's power
_VOUCH_ON, _VOUCH_OFF = 2.5, 0.8  # clarity of a low harmonic. More leaves more high lines to the tone tracker
_TINY = 1e-150

_STATE = np.dtype(
    [
        ("seen", "f8"),  # frames
        ("offset_hz", "f8"),
        ("evidence", "f8"),
        ("vouched", "f8"),  # 1 while one of the low harmonics is clear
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
    """`beside_tones` is for when a tone tracker follows. Harmonics that a low rate has folded are then tracked too.

    And a high harmonic with no low one is left to the tone tracker, since only the low ones give the exact frequency.
    """

    ROWS = ("_state", "_mains", "_held")

    def __init__(self, fs: float, n_channels: int, harmonics: int = HARMONICS, beside_tones: bool = False) -> None:
        hop = hop_samples(fs)
        self._hop_s = hop / fs
        hz = np.outer(MAINS_HZ, np.arange(1, harmonics + 1))
        self.beside_tones = beside_tones
        self._followed = hz < fs / 2 - _IMAGE_MARGIN_HZ
        if beside_tones:
            self._followed[:, : len(_FOLDED)] = [_unfoldable(mains_hz, fs) for mains_hz in MAINS_HZ]
        self._counts = harmonics - self._followed[:, ::-1].argmax(axis=1)

        def waves(n: int, centre: float) -> Signal:
            """Mains x (cosine and minus sine of each harmonic) x n."""
            phase = 2 * np.pi * hz[..., None] * (np.arange(n) + 0.5 - centre) / fs
            pairs = np.stack([np.cos(phase), -np.sin(phase)], axis=2)
            return (pairs * self._followed[..., None, None]).reshape(len(MAINS_HZ), -1, n)

        self.segment_waves = waves(2 * hop, hop)
        self._probes = waves(4 * hop, 2 * hop) * hann(4 * hop) / hop
        self._newest_waves = waves(hop, -hop)
        offsets = (np.arange(_OFFSETS) - _OFFSETS // 2) * _OFFSET_STEP_HZ
        turn = (
            2
            * np.pi
            * self._hop_s
            * np.add.outer(MAINS_HZ, offsets)[:, None]
            * np.arange(1, _BANK_HARMONICS + 1)[:, None]
        )
        self._turns = _BANK_DECAY * np.stack([np.cos(turn), np.sin(turn)], axis=2)
        state = np.zeros((n_channels, len(MAINS_HZ)), _STATE)
        state["variance"] = 1.0
        self._state = state.view(np.float64)  # plain numbers stack far faster than records
        self._mains = np.zeros(n_channels, np.int64)
        self._held = np.zeros(n_channels)

    def track(self, signal: Signal, missing: NDArray[np.bool_]) -> Hum:
        """Take `PAST_HOPS` hops that were seen before, and then one hop for each new frame."""
        tables = self._probes, self._newest_waves, self._turns, self._counts, self._followed, self._hop_s
        return Hum(
            *_track(signal, missing, self._state.view(_STATE), self._mains, self._held, *tables, self.beside_tones)
        )

    def segments(self, mains: NDArray[np.int64], amplitudes: Phasors) -> Signal:
        """Turn channels x frames x harmonics into the hum in each frame's segment."""
        return _synthesise(mains, amplitudes, self.segment_waves, self._counts)


def _unfoldable(mains_hz: float, fs: float) -> list[bool]:
    """For each of the first harmonics: whether it falls clear of 0 Hz, of half the rate, and of those before it."""
    taken: dict[int, float] = {}
    for order in _FOLDED:
        hz = abs((order * mains_hz + fs / 2) % fs - fs / 2)
        if _IMAGE_MARGIN_HZ < hz < fs / 2 - _IMAGE_MARGIN_HZ:
            taken |= {order: hz} if all(abs(hz - other) > _FOLDS_APART_HZ for other in taken.values()) else {}
    return [order in taken for order in sorted(_FOLDED)]


@kernel(fastmath=True, error_model="numpy")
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
    followed: NDArray[np.bool_],
    hop_s: float,
    needs_vouching: bool,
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
            if states[c, 1 - chosen[c]].evidence > _SWITCH_MARGIN * states[c, chosen[c]].evidence:
                chosen[c] = 1 - chosen[c]
            m = mains[c, t] = chosen[c]
            state = states[c, m]
            back_step = np.exp(-2j * np.pi * (MAINS_HZ[m] + state.offset_hz) * hop_s)
            ahead_step = np.exp(3j * np.pi * state.offset_hz * hop_s)
            back = ahead = 1.0 + 0j
            hum[:] = clearest = 0.0
            for k in range(counts[m] if state.seen > 1 else 0):
                back *= back_step
                ahead *= ahead_step
                if k == _BANK_HARMONICS:
                    state.vouched = clearest > (_VOUCH_OFF if state.vouched else _VOUCH_ON)
                if not followed[m, k]:
                    continue
                floor[c, t, k] = state.usual[k]
                if needs_vouching and k >= _BANK_HARMONICS and not state.vouched:
                    continue
                for j in range(len(MEMORIES)):
                    estimates[c, t, k, j] = state.estimate[k, j] * back
                clarity = (
                    squared(state.estimate[k, STEADY]) / state.variance[k, STEADY]
                    + _QUICK_VOTE * squared(state.estimate[k, QUICK]) / state.variance[k, QUICK]
                ) / (_HALF_PRESENT * state.usual[k])
                clearest = max(clearest, clarity)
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


@kernel(fastmath=True, inline="always")
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel(fastmath=True, error_model="numpy", inline="always")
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


@kernel(fastmath=True, error_model="numpy")
def _update(state: Any, heard: Phasors, count: int) -> None:
    """Take in one frame's amplitude at each harmonic."""
    state.seen += 1
    if state.seen == 1:
        for k in range(count):
            state.estimate[k, :] = heard[k]
            state.variance[k, :] = 1.0
        return
    activity, soon, late = 0.0, max(_RECENT_PACE, 1 / (state.seen - 1)), max(_USUAL_PACE, 1 / (state.seen - 1))
    for k in range(count):
        state.recent[k] += soon * (squared(heard[k] - state.estimate[k, QUICK]) + _TINY - state.recent[k])
        if state.seen == 2:
            state.usual[k] = state.recent[k]
        state.usual[k] *= np.exp(late * np.log(state.recent[k] / state.usual[k]))
        if k < _ACTIVITY_HARMONICS:
            activity += state.recent[k] / state.usual[k] / min(count, _ACTIVITY_HARMONICS)
    for i in range(_OFFSETS):
        state.fit[i] *= _FIT_KEPT
    for k in range(count):
        measurement_noise = max(0.5 * (state.recent[k] / state.usual[k] + activity), _LEAST_NOISE)
        state.estimate[k, FRAME] = heard[k]
        state.estimate[k, FAST] += (heard[k] - state.estimate[k, FAST]) * max(1 / MEMORIES[FAST], 1 / state.seen)
        for j in range(QUICK, len(MEMORIES)):
            gain = state.variance[k, j] / (state.variance[k, j] + measurement_noise)
            state.estimate[k, j] += (heard[k] - state.estimate[k, j]) * gain
            state.variance[k, j] = gain * measurement_noise
        if k < _BANK_HARMONICS:
            push = heard[k] * (1 / (measurement_noise * np.sqrt(state.usual[k])))
            state.bank_weight[k] += 1 / measurement_noise
            share = _FIT_SHARE / state.bank_weight[k]
            for i in range(_OFFSETS):
                real, imag = state.bank[k, 0, i] + push.real, state.bank[k, 1, i] + push.imag
                state.bank[k, 0, i], state.bank[k, 1, i] = real, imag
                state.fit[i] += share * (real * real + imag * imag)
    _tune(state)


@kernel(fastmath=True, error_model="numpy", inline="always")
def _tune(state: Any) -> None:
    """Take the best-fitting frequency, leaning towards the nominal one while the hum is faint."""
    lean, middle = _LEAN * min(1.0, state.seen / _LEAN_FRAMES) ** 2, _OFFSETS // 2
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


@kernel(fastmath=True)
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
