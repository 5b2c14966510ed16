"""The slow trend of a window. Without it the signal ends near zero, so sharp filters do not ring at its ends."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from myoline.methods.offline.grid import Grid
from myoline.methods.offline.smoothing import smooth
from myoline.signals import Samples

_CORNER_HZ = 4.0
_TALL = 30.0  # times the usual power of the steps; a taller event bends the trend no more than one of this height


def find_trend(grid: Grid, signal: Samples, present: Samples) -> Samples:
    """A cubic spline with a knot in each frame. It is 0 where `present` is."""
    lead = 3 * grid.hop // 2
    distance = abs(np.arange(4 * grid.hop) + 0.5 - 2 * grid.hop) / grid.hop
    spline = (((2 - distance) ** 3 - 4 * np.maximum(1 - distance, 0) ** 3) / 6).astype(np.float32)
    cover, sums = (np.einsum("cft,t->cf", grid.spans(rows, lead), spline) for rows in (present, signal))
    power = maximum_filter1d(grid.frame_means((np.diff(signal, prepend=signal[:, :1]) * present) ** 2), 3)
    usual = np.array([np.median(row[some]) if some.any() else 0 for row, some in zip(power, cover > 0, strict=True)])
    trust = (cover / (cover.max(axis=1, keepdims=True) + 1e-30)).astype(float) ** 12
    trust /= np.maximum(1, power / (_TALL * usual[:, None] + 1e-30))
    wander = np.array([(2 * np.pi * _CORNER_HZ * grid.frame_s) ** 4])
    knots = smooth(sums / (cover.astype(float) + 1e-30), trust, wander, True, np.pi)
    return grid.overlap_add(knots.astype(np.float32)[..., None] * spline) * present
