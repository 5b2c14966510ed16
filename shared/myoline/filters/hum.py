"""Method `hum`: the hum tracker alone. It takes out the hum itself, so it leaves no notch in the EMG."""

import numpy as np
from numpy.typing import NDArray

from myoline.filters.base import Setup
from myoline.filters.frames import FrameFilter
from myoline.filters.hum_tracker import FAST, QUICK, STEADY, Hum, HumTracker, Phasors
from myoline.signals import Signal

# Ratios of a harmonic's power to its floor at which the memory shortens.
_FAINT, _LOUD = 0.7, 40.0


def best_amplitudes(hum: Hum, frames: NDArray[np.bool_] | slice = np.s_[:]) -> Phasors:
    """Average a faint harmonic for long. Follow a loud one closely, since its own drift is then the larger error."""
    fast, quick, steady = (hum.estimates[..., memory][frames] for memory in (FAST, QUICK, STEADY))
    ratio = (quick.real**2 + quick.imag**2) / (hum.floor[frames] + 1e-150)
    faint, loud = _FAINT / (_FAINT + ratio), ratio / (_LOUD + ratio)
    return hum.presence[frames] * (quick + faint * (steady - quick) + loud * (fast - quick))


class HumFilter(FrameFilter):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._tracker = HumTracker(setup.fs, setup.n_channels)

    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        hum = self._tracker.track(signal, missing)
        return self._tracker.segments(hum.mains, best_amplitudes(hum))
