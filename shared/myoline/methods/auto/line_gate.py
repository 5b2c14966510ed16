"""When a tracker's lines may be subtracted with no network to judge them."""

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import kernel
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
        return _latch(hum.estimates, hum.floor, hum.blind, self._state)


class PauseGuard(Stackable):
    """Tells lines that are noise from those of a stimulation train, by the pauses between its pulses.

    Noise is in the pauses too, so taking it out quietens them. Taking out some lines of a train fills them.
    """

    ROWS = ("_benefit",)

    def __init__(self, fs: float, n_channels: int) -> None:
        self._lag = max(1, round(0.002 * fs))
        self._benefit = np.zeros(n_channels)

    def allowed(self, segments: Signal, lines: Signal) -> Signal:
        """Return the part of `lines` that may be taken from `segments`. Each is channels x frames x segment."""
        return lines * _guard(np.ascontiguousarray(segments), lines, self._lag, self._benefit)[..., None]


@kernel(error_model="numpy")
def _latch(
    estimates: NDArray[np.complex128], floor: Signal, blind: NDArray[np.bool_], state: Signal
) -> NDArray[np.bool_]:
    found = np.zeros(blind.shape, np.bool_)
    for c in range(blind.shape[0]):
        for t in range(blind.shape[1]):
            state[c, 0] += not blind[c, t]
            clarity, spare = 0.0, max(state[c, 0] - 2, 0.0) ** 2 / (state[c, 0] + 6)
            for k in range(floor.shape[2]):
                if floor[c, t, k] > 0:
                    for memory in (STEADY, SLOW):
                        frames = min(spare, 2 * MEMORIES[memory]) / OVERLAP
                        clarity = max(clarity, squared(estimates[c, t, k, memory]) / floor[c, t, k] * frames)
            state[c, 1] = found[c, t] = clarity > (_LOST if state[c, 1] else _FOUND)
    return found


@kernel(fastmath=True, error_model="numpy")
def _guard(segments: Signal, lines: Signal, lag: int, benefit: Signal) -> Signal:
    shares, n = np.empty(segments.shape[:2]), segments.shape[2] - lag
    for c in range(segments.shape[0]):
        for t in range(segments.shape[1]):
            signal, line, floor, total = segments[c, t], lines[c, t], 0.0, 0.0
            for i in range(n):  # differences, so that drift does not count
                floor += 0.02 * (line[i + lag] - line[i]) ** 2 / n
            if floor > 1e-250:
                for i in range(n):
                    before = signal[i + lag] - signal[i]
                    total += np.log((before**2 + floor) / ((before - line[i + lag] + line[i]) ** 2 + floor))
            benefit[c] += _PACE * (min(total / n, 0.5) - benefit[c])
            shares[c, t] = min(max(2 - 2 * min(benefit[c], 0.3 * total / n + benefit[c]) / _SPOILT, 0.0), 1.0)
    return shares
