"""Method `hum`: the hum tracker alone. It takes out the hum itself, so it leaves no notch in the EMG."""

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import lean_kernel
from myoline.dsp.batching import Stackable, batched
from myoline.methods.auto.frames import FrameFilter, threaded
from myoline.methods.auto.hum_tracker import (
    FAST,
    FRAME,
    QUICK,
    SLOW,
    STEADY,
    Hum,
    HumTracker,
    Phasors,
    squared,
)
from myoline.methods.auto.line_gate import HumLatch, PauseGuard
from myoline.signals import Signal
from myoline.streaming.base import Setup

# Each is a ratio of a harmonic's power to its floor.
_AUDIBLE = 0.3  # below it a harmonic is left in. Less takes out fainter hum, and more muscle with it
_FAINT = 1.0  # below it the steady estimate leads. More takes less muscle, and lags behind hum that swells
_LOUD = 50.0  # above it the fast estimate leads. Less follows restless hum better, and takes more muscle


def blended_hum(tracker: HumTracker, hum: Hum, wanted: NDArray[np.bool_]) -> Signal:
    """The hum in the segments of the `wanted` channels x frames, and 0 in the others."""
    amplitudes = np.zeros(hum.floor.shape, np.complex128)
    _blend(hum.estimates, hum.floor, hum.presence, wanted, np.empty(hum.floor.shape[2]), amplitudes)
    return tracker.segments(hum.mains, amplitudes)


class PlainHum(Stackable):
    """The hum that may be taken out with no network to judge it: none until it is found, and none from a train."""

    ROWS = ("_latch", "_guard")

    def __init__(self, fs: float, n_channels: int) -> None:
        self._latch, self._guard = HumLatch(n_channels), PauseGuard(fs, n_channels)

    def estimate(
        self, signal: Signal, tracker: HumTracker, hum: Hum, wanted: NDArray[np.bool_] | bool = True
    ) -> Signal:
        """Channels x frames x segment, and 0 in the frames that are not `wanted`."""
        lines = blended_hum(tracker, hum, self._latch.found(hum) & wanted)
        return self._guard.allowed(signal, lines)


class HumFilter(FrameFilter, Stackable):
    ROWS = ("_tracker", "_hum")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.batch_key = setup.fs
        self._tracker = HumTracker(setup.fs, setup.n_channels)
        self._hum = PlainHum(setup.fs, setup.n_channels)

    @batched
    @threaded
    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        return self._hum.estimate(signal, self._tracker, self._tracker.track(signal, missing))


@lean_kernel()
def _blend(
    estimates: Phasors, floor: Signal, presence: Signal, wanted: NDArray[np.bool_], lasting: Signal, amplitudes: Phasors
) -> None:
    """Average a faint harmonic for long. Follow a loud one closely, since its own drift is then the larger error."""
    for c in range(wanted.shape[0]):
        for t in range(wanted.shape[1]):
            if not wanted[c, t]:
                continue
            own, usual, count, activity, low = estimates[c, t], floor[c, t], 0, 0.0, 0.0
            for k in range(len(usual)):
                if usual[k]:
                    count += 1
                    lasting[k] = (0.3 * squared(own[k, STEADY]) + 0.7 * squared(own[k, SLOW])) / usual[k]
                    if k < 3:
                        low = max(low, lasting[k])
                    if k < 5:
                        activity += squared(own[k, FRAME] - own[k, FAST]) / usual[k]
            for k in range(len(usual)):
                if usual[k]:
                    # Clear hum at a low harmonic vouches for the higher ones.
                    evidence = min(lasting[k] + min(0.05 * low, _AUDIBLE), 1e3) ** 3
                    quick = own[k, QUICK]
                    ratio = squared(quick) / usual[k]
                    faint = _FAINT / (_FAINT + ratio)
                    loud = ratio / (_LOUD * max(activity / min(count, 5), 1.0) + ratio)
                    blend = quick + (own[k, STEADY] - quick) * faint + (own[k, FAST] - quick) * loud
                    amplitudes[c, t, k] = blend * (presence[c, t, k] * evidence / (evidence + _AUDIBLE**3))
