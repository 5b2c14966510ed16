"""The supDQN paper's three elliptic filters, run forwards and backwards over each 500 ms segment."""

from abc import abstractmethod
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import signal as sps

from myoline.dsp.indices import SHORTEST_S, spectrum
from myoline.dsp.mains import likelier_mains
from myoline.methods.supdqn.segments import HIGHPASS, LOWPASS, NOTCH, SEGMENT_S
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.streaming.blocks import BlockFilter

NOTCH_60 = 3
"""The design after the three actions' own. `NOTCH` is the one for 50 Hz."""

STOP_DB = 80.0
RIPPLE_DB = 0.01
HIGHPASS_HZ = 25.0
LOWPASS_HZ = 300.0
NOTCH_REACH_HZ = 5.0
"""The three are edges of the pass band, where the ripple ends. docs/papers/supdqn.md gives the cut-offs."""


@lru_cache(maxsize=16)
def designs(fs: float) -> dict[int, Signal]:
    """Second-order sections for one pass."""

    def design(order: int, edges_hz: float | tuple[float, float], kind: str) -> Signal:
        return sps.ellip(order, RIPPLE_DB, STOP_DB, edges_hz, kind, output="sos", fs=fs)

    def notches(mains_hz: float) -> Signal:
        lines = [hz for hz in (mains_hz, 3 * mains_hz, 5 * mains_hz) if hz + NOTCH_REACH_HZ < fs / 2]
        return np.vstack([design(2, _edges_around(hz, fs), "bandstop") for hz in lines])

    return {
        HIGHPASS: design(5, HIGHPASS_HZ, "highpass"),
        NOTCH: notches(50.0),
        LOWPASS: design(7, min(LOWPASS_HZ, 0.25 * fs), "lowpass"),
        NOTCH_60: notches(60.0),
    }


def _edges_around(hz: float, fs: float) -> tuple[float, float]:
    """A band-stop's null is at the geometric mean of its prewarped edges, not halfway between them."""
    high = hz + NOTCH_REACH_HZ
    return float(np.arctan(np.tan(np.pi * hz / fs) ** 2 / np.tan(np.pi * high / fs)) * fs / np.pi), high


class EllipticFilter(BlockFilter):
    """Filters each channel's segment with the design that `choose` names."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, SEGMENT_S, past_s=0.75, ahead_s=0.25, fade_s=0.01)
        self._designs = designs(setup.fs)
        self._mains_evidence = np.zeros((setup.n_channels, 2))

    @abstractmethod
    def choose(self, segment: Signal) -> NDArray[np.integer]:
        """Return a key of `designs` for each channel. Called once for each segment, in order."""

    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        chosen, cleaned = self.choose(window[:, block]), np.empty_like(window)
        for key in np.unique(chosen):
            rows, sections = chosen == key, self._designs[key]
            # Padding would break the hum's phase, and set a notch ringing.
            padding = 0 if key in (NOTCH, NOTCH_60) else min(round(0.05 * self.setup.fs), window.shape[1] - 1)
            cleaned[rows] = sps.sosfiltfilt(sections, window[rows], padlen=padding)
        return cleaned

    def follow_mains(self, segment: Signal) -> NDArray[np.integer]:
        """Return each channel's notch: for whichever mains has been the stronger over the last few seconds."""
        if segment.shape[1] >= SHORTEST_S * self.setup.fs:
            self._mains_evidence = 0.8 * self._mains_evidence + spectrum(segment, self.setup.fs).mains_shares()
        return np.where(likelier_mains(self._mains_evidence) == 60, NOTCH_60, NOTCH)


class Highpass(EllipticFilter):
    def choose(self, segment: Signal) -> NDArray[np.integer]:
        return np.full(len(segment), HIGHPASS)


class Notch(EllipticFilter):
    def choose(self, segment: Signal) -> NDArray[np.integer]:
        return self.follow_mains(segment)


class Lowpass(EllipticFilter):
    def choose(self, segment: Signal) -> NDArray[np.integer]:
        return np.full(len(segment), LOWPASS)
