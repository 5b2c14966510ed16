"""When a tracker's lines may be subtracted with no network to judge them."""

import math

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import lean_kernel
from myoline.dsp.batching import Stackable
from myoline.methods.auto.hum_tracker import MEMORIES, SLOW, STEADY, Hum, squared
from myoline.methods.auto.tone_search import OVERLAP
from myoline.signals import Signal

_FOUND, _LOST = 17.0, 4.0
"""A harmonic's clarity at which hum counts as found, and as gone. Lower finds faint hum sooner, and some in EMG."""
_PACE = 0.06  # a frame's weight in `PauseGuard`; higher reacts to a train sooner, and drops real hum in a burst
_SPOILT = -0.15  # mean log of a sample's power before over after, at which nothing is subtracted any more


class HumLatch(Stackable):
    """Says whether hum has been found. A few frames of anything fit a sine well, so they are not enough."""

    ROWS = ("_state",)

    def __init__(self, n_channels: int) -> None:
        self._state = np.zeros((n_channels, 2))  # frames seen, and whether hum has been found

    def found(self, hum: Hum) -> NDArray[np.bool_]:
        """Channels x frames."""
        found = np.empty(hum.blind.shape, np.bool_)
        _latch(hum.estimates, hum.floor, hum.blind, self._state, found)
        return found


class PauseGuard(Stackable):
    """Tells lines that are noise from those of a stimulation train, by the pauses between its pulses.

    Noise is in the pauses too, so taking it out quietens them. Taking out some lines of a train fills them.
    """

    ROWS = ("_benefit",)

    def __init__(self, fs: float, n_channels: int) -> None:
        self._lag = max(1, round(0.002 * fs))
        self._benefit = np.zeros(n_channels)

    def allowed(self, signal: Signal, lines: Signal) -> Signal:
        """Reduce `lines`, channels x frames x segment, to the part that may be taken from the frames of `signal`."""
        _guard(signal, lines, self._lag, self._benefit)
        return lines


@lean_kernel()
def _latch(
    estimates: NDArray[np.complex128], floor: Signal, blind: NDArray[np.bool_], state: Signal, found: NDArray[np.bool_]
) -> None:
    for c in range(blind.shape[0]):
        for t in range(blind.shape[1]):
            seen = state[c, 0] = state[c, 0] + (not blind[c, t])
            spare, own = max(seen - 2, 0.0) ** 2 / (seen + 6), estimates[c, t]
            steady, slow = min(spare, 2 * MEMORIES[STEADY]), min(spare, 2 * MEMORIES[SLOW])
            enough, is_clear = OVERLAP * (_LOST if state[c, 1] else _FOUND), False
            for k in range(floor.shape[2]):
                power = max(squared(own[k, STEADY]) * steady, squared(own[k, SLOW]) * slow)
                if power > enough * floor[c, t, k] > 0:
                    is_clear = True
                    break
            state[c, 1] = found[c, t] = is_clear


@lean_kernel()
def _guard(signal: Signal, lines: Signal, lag: int, benefit: Signal) -> None:
    hop, n = lines.shape[2] // 2, lines.shape[2] - lag
    for c in range(lines.shape[0]):
        for t in range(lines.shape[1]):
            line, floor, total = lines[c, t], 0.0, 0.0
            for i in range(n):  # differences, so that drift does not count
                floor += (line[i + lag] - line[i]) ** 2
            floor *= 0.02 / n
            if floor > 1e-250:
                for i in range(n):
                    before = signal[c, t * hop + i + lag] - signal[c, t * hop + i]
                    total += math.log((before**2 + floor) / ((before - line[i + lag] + line[i]) ** 2 + floor)) / n
            gain = benefit[c] = benefit[c] + _PACE * (min(total, 0.5) - benefit[c])
            share = min(max(2 - 2 * min(gain, 0.3 * total + gain) / _SPOILT, 0.0), 1.0)
            for i in range(len(line)):
                line[i] *= share
