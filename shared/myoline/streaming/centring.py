"""What stands between raw samples and a filter or agent. `dsp/offset.py` has those that take the offset out."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from myoline.signals import Samples, Signal


class Centring(Protocol):
    hold: int
    """`process` returns nothing until it has had this many samples, and then all of them."""

    def process(self, signal: Samples) -> tuple[Signal, NDArray[np.bool_]]:
        """Return the centred signal, with 0 for each missing sample, and where those are."""


class OffsetKeeper:
    """Leaves the offset in."""

    hold = 0

    def process(self, signal: Samples) -> tuple[Signal, NDArray[np.bool_]]:
        missing = ~np.isfinite(signal)
        return np.where(missing, 0, signal).astype(np.float64), missing
