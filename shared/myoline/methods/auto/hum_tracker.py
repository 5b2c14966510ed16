"""Follows mains hum: whether it is at 50 or 60 Hz, its exact frequency, and each harmonic's amplitude and phase.

Each frame is demodulated at the harmonics of both mains frequencies. A bank of resonators finds the exact frequency.
Kalman filters of several memories then average each harmonic, trusting a frame less while the muscle is active.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import helper, lean_kernel
from myoline.dsp.batching import Stackable
from myoline.dsp.framing import hann, hop_samples
from myoline.dsp.mains import MAINS_HZ
from myoline.dsp.products import padded, weigh_rows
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
_MAINS, _ESTIMATES = len(MAINS_HZ), len(MEMORIES)
_NOMINAL_HZ = np.array(MAINS_HZ, float)
_SQUARED_STEPS = (np.arange(_OFFSETS) - _OFFSETS // 2) ** 2.0  # from nominal
_PROCESS_NOISE = 1 / np.array(MEMORIES) ** 2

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
        ("trust", "f8", (_BANK_HARMONICS,)),  # in the last frame that was heard
        ("bank_weight", "f8", (_BANK_HARMONICS,)),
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

    ROWS = ("_state", "_fits", "_mains", "_held")

    def __init__(self, fs: float, n_channels: int, harmonics: int = HARMONICS, beside_tones: bool = False) -> None:
        hop = hop_samples(fs)
        self._hop, self._hop_s = hop, hop / fs
        harmonics = min(harmonics, max(len(_FOLDED), int(fs / 2 / min(MAINS_HZ))))  # the rest would always be 0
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
        rows = 2 * self._counts.max()
        self.segment_table = padded(self.segment_waves[:, :rows])
        self._newest_waves = padded(waves(hop, -hop)[:, :rows])
        # A frame's cosines are even about its middle and its sines odd, so half of each is enough.
        probes = (waves(4 * hop, 2 * hop) * hann(4 * hop) / hop)[..., : 2 * hop]
        self._probes = padded(probes.reshape(-1, 2, 2 * hop).transpose(1, 2, 0))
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
        self._fits = np.zeros((n_channels, _MAINS, _OFFSETS))  # how well each frequency fits
        self._mains = np.zeros(n_channels, np.int64)
        self._held = np.zeros(n_channels)

    def track(self, signal: Signal, missing: NDArray[np.bool_]) -> Hum:
        """Take `PAST_HOPS` hops that were seen before, and then one hop for each new frame."""
        hop, harmonics = self._hop, self._followed.shape[1]
        shape = len(signal), signal.shape[1] // hop - PAST_HOPS
        hum = Hum(
            mains=np.empty(shape, np.int64),
            estimates=np.zeros((*shape, harmonics, _ESTIMATES), np.complex128),
            floor=np.zeros((*shape, harmonics)),
            presence=np.zeros((*shape, harmonics)),
            residual=np.empty((len(signal), shape[1] * hop)),
            blind=np.empty(shape, np.bool_),
        )
        states = self._state.view(_STATE), self._fits, self._mains, self._held
        tables = self._probes, self._newest_waves, self._turns, self._counts, self._followed, self._hop_s
        work = np.empty((4, max(2 * hop, 2 * harmonics, self._probes.shape[2], self._newest_waves.shape[2])))
        _track(signal, missing, *states, *tables, self.beside_tones, work, *vars(hum).values())
        return hum

    def segments(self, mains: NDArray[np.int64], amplitudes: Phasors) -> Signal:
        """Turn channels x frames x harmonics into the hum in each frame's segment."""
        hum = np.empty((*mains.shape, self.segment_table.shape[2]))
        _synthesise(mains, np.ascontiguousarray(amplitudes).view(np.float64), self.segment_table, hum)
        return np.ascontiguousarray(hum[..., : 2 * self._hop])


def _unfoldable(mains_hz: float, fs: float) -> list[bool]:
    """For each of the first harmonics: whether it falls clear of 0 Hz, of half the rate, and of those before it."""
    taken: dict[int, float] = {}
    for order in _FOLDED:
        hz = abs((order * mains_hz + fs / 2) % fs - fs / 2)
        if _IMAGE_MARGIN_HZ < hz < fs / 2 - _IMAGE_MARGIN_HZ:
            taken |= {order: hz} if all(abs(hz - other) > _FOLDS_APART_HZ for other in taken.values()) else {}
    return [order in taken for order in sorted(_FOLDED)]


@lean_kernel()
def _track(
    signal: Signal,
    missing: NDArray[np.bool_],
    states: NDArray[Any],
    fits: Signal,
    chosen: NDArray[np.int64],
    held: Signal,
    probes: Signal,
    newest_waves: Signal,
    turns: Signal,
    counts: NDArray[np.int64],
    followed: NDArray[np.bool_],
    hop_s: float,
    needs_vouching: bool,
    work: Signal,
    mains: NDArray[np.int64],
    estimates: Phasors,
    floor: Signal,
    presence: Signal,
    residual: Signal,
    blind: NDArray[np.bool_],
) -> None:
    hop, harmonics = probes.shape[1] // 2, floor.shape[2]
    even, odd, real, imag = work[0], work[1], work[2], work[3]
    for c in range(len(signal)):
        samples, absent = signal[c], missing[c]
        for t in range(mains.shape[1]):
            first, last, lost, energy = t * hop, (t + 4) * hop - 1, 0, 0.0
            for i in range(2 * hop):
                early, late = samples[first + i], samples[last - i]
                even[i], odd[i] = early + late, early - late
                energy += early * early + late * late
                lost += absent[first + i] + absent[last - i]
            is_blind = blind[c, t] = lost > hop // 2 or energy < _TINY
            weigh_rows(even, probes[0], real)
            weigh_rows(odd, probes[1], imag)
            for m in range(_MAINS):
                _advance(states[c, m], counts[m], _NOMINAL_HZ[m], hop_s)
                is_pushed = not is_blind and _update(states[c, m], real, imag, m * harmonics, counts[m])
                _resonate(states[c, m], fits[c, m], turns[m], counts[m], is_pushed)
            m = chosen[c]
            if states[c, 1 - m].evidence > _SWITCH_MARGIN * states[c, m].evidence:
                m = chosen[c] = 1 - m
            mains[c, t] = m
            amplitudes, hum = even, odd
            for i in range(2 * harmonics):
                amplitudes[i] = 0.0
            if states[c, m].seen > 1:
                _report(
                    states[c, m],
                    counts[m],
                    followed[m],
                    _NOMINAL_HZ[m],
                    hop_s,
                    needs_vouching,
                    estimates[c, t],
                    floor[c, t],
                    presence[c, t],
                    amplitudes,
                )
            weigh_rows(amplitudes, newest_waves[m], hum)
            value = held[c]
            for i in range(hop):
                if not absent[first + 3 * hop + i]:
                    value = samples[first + 3 * hop + i] - hum[i]
                residual[c, first + i] = value
            held[c] = value


@helper()
def squared(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@helper()
def turned(angle: float) -> complex:
    """The unit phasor at this many radians."""
    return complex(math.cos(angle), math.sin(angle))


@helper()
def _advance(state: Any, count: int, nominal_hz: float, hop_s: float) -> None:
    """Carry every estimate one hop on."""
    estimate, variance = state.estimate, state.variance
    turn = step = turned(2 * np.pi * (nominal_hz + state.offset_hz) * hop_s)
    for k in range(count):
        for j in range(_ESTIMATES):
            estimate[k, j] *= turn
            variance[k, j] += _PROCESS_NOISE[j]
        turn *= step


@helper()
def _update(state: Any, real: Signal, imag: Signal, first: int, count: int) -> bool:
    """Take in one frame's amplitude at each harmonic, which `real` and `imag` hold from `first` on.

    Return whether the frame had a floor to be weighed against, as all but the first have.
    """
    estimate, variance, recent, usual = state.estimate, state.variance, state.recent, state.usual
    seen = state.seen = state.seen + 1
    if seen == 1:
        for k in range(count):
            for j in range(_ESTIMATES):
                estimate[k, j], variance[k, j] = complex(real[first + k], imag[first + k]), 1.0
        return False
    activity, soon, late = 0.0, max(_RECENT_PACE, 1 / (seen - 1)), max(_USUAL_PACE, 1 / (seen - 1))
    for k in range(count):
        heard = estimate[k, FRAME] = complex(real[first + k], imag[first + k])
        now = recent[k] = recent[k] + soon * (squared(heard - estimate[k, QUICK]) + _TINY - recent[k])
        floor = now if seen == 2 else usual[k]
        floor = usual[k] = floor * math.exp(late * math.log(now / floor))
        if k < _ACTIVITY_HARMONICS:
            activity += now / floor
    activity /= min(count, _ACTIVITY_HARMONICS)
    for k in range(count):
        heard, measurement_noise = estimate[k, FRAME], max(0.5 * (recent[k] / usual[k] + activity), _LEAST_NOISE)
        gain = max(1 / MEMORIES[FAST], 1 / seen)
        for j in range(FAST, _ESTIMATES):
            if j != FAST:
                gain = variance[k, j] / (variance[k, j] + measurement_noise)
                variance[k, j] = gain * measurement_noise
            estimate[k, j] += (heard - estimate[k, j]) * gain
        if k < _BANK_HARMONICS:
            state.trust[k] = 1 / measurement_noise
    return True


@helper()
def _resonate(state: Any, fit: Signal, turns: Signal, count: int, is_pushed: bool) -> None:
    """Carry the resonators one hop on. If `is_pushed`, add the frame to them, and tune to the one that fits best."""
    bank, kept = state.bank, _FIT_KEPT if is_pushed else 1.0
    for k in range(min(count, _BANK_HARMONICS)):
        push, share, trust = 0j, 0.0, state.trust[k] if is_pushed else 0.0
        weight = state.bank_weight[k] = state.bank_weight[k] * _BANK_DECAY**2 + trust
        if is_pushed:
            push, share = state.estimate[k, FRAME] * (trust / math.sqrt(state.usual[k])), _FIT_SHARE / weight
        for i in range(_OFFSETS):
            real, imag, cosine, sine = bank[k, 0, i], bank[k, 1, i], turns[k, 0, i], turns[k, 1, i]
            along = bank[k, 0, i] = real * cosine - imag * sine + push.real
            across = bank[k, 1, i] = real * sine + imag * cosine + push.imag
            fit[i] = kept * fit[i] + share * (along * along + across * across)
        kept = 1.0
    if is_pushed:
        _tune(state, fit)


@helper()
def _tune(state: Any, fit: Signal) -> None:
    """Take the best-fitting frequency, leaning towards the nominal one while the hum is faint."""
    lean, middle = _LEAN * min(1.0, state.seen / _LEAN_FRAMES) ** 2, _OFFSETS // 2
    best, top = middle, -1e300
    for i in range(1, _OFFSETS - 1):
        score = fit[i] - lean * _SQUARED_STEPS[i]
        if score > top:
            best, top = i, score
    below = fit[best - 1] - lean * _SQUARED_STEPS[best - 1]
    above = fit[best + 1] - lean * _SQUARED_STEPS[best + 1]
    vertex = 0.5 * (above - below) / max(2 * top - below - above, _TINY)
    state.offset_hz = (best - middle + min(max(vertex, -1.0), 1.0)) * _OFFSET_STEP_HZ
    state.evidence = top


@helper()
def _report(
    state: Any,
    count: int,
    followed: NDArray[np.bool_],
    nominal_hz: float,
    hop_s: float,
    needs_vouching: bool,
    estimates: Phasors,
    floor: Signal,
    presence: Signal,
    amplitudes: Signal,
) -> None:
    """Fill in one frame of `Hum`, and the real and imaginary `amplitudes` of the hum in its newest hop."""
    estimate, variance = state.estimate, state.variance
    back_step = turned(-2 * np.pi * (nominal_hz + state.offset_hz) * hop_s)
    ahead_step = turned(3 * np.pi * state.offset_hz * hop_s)
    back = ahead = 1.0 + 0j
    clearest = 0.0
    for k in range(count):
        back *= back_step
        ahead *= ahead_step
        if k == _BANK_HARMONICS:
            state.vouched = clearest > (_VOUCH_OFF if state.vouched else _VOUCH_ON)
        if not followed[k]:
            continue
        usual = floor[k] = state.usual[k]
        if needs_vouching and k >= _BANK_HARMONICS and not state.vouched:
            continue
        for j in range(_ESTIMATES):
            estimates[k, j] = estimate[k, j] * back
        quick = estimate[k, QUICK]
        votes = squared(estimate[k, STEADY]) / variance[k, STEADY] + _QUICK_VOTE * squared(quick) / variance[k, QUICK]
        clarity = votes / (_HALF_PRESENT * usual)
        clearest = max(clearest, clarity)
        present = presence[k] = 1 - 1 / (1 + min(clarity, 1e3) ** 3)
        amplitude = quick * ahead
        amplitudes[2 * k], amplitudes[2 * k + 1] = present * amplitude.real, present * amplitude.imag


@lean_kernel()
def _synthesise(mains: NDArray[np.int64], amplitudes: Signal, waves: Signal, hum: Signal) -> None:
    for c in range(mains.shape[0]):
        for t in range(mains.shape[1]):
            weigh_rows(amplitudes[c, t], waves[mains[c, t]], hum[c, t])
