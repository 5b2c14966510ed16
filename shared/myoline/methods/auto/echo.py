"""Finds the stretch of the low band, one heartbeat ago, that is most like the present one.

A heartbeat repeats and a muscle burst does not, so the likeness tells them apart even where a beat is as sharp as
EMG. The earlier beat, its *echo*, also shows the network what to subtract.

An evoked response repeats too. But a stimulator keeps its interval to the millisecond and a heart does not, so the
*rhythm* compares this interval with the one before it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import helper, lean_kernel
from myoline.dsp.batching import Stackable
from myoline.methods.auto.feature_table import Floats
from myoline.signals import Signal

KNOTS_PER_HOP = 4
"""The low band is a cubic spline with knots 4 ms apart."""
ECHO = 32
"""Slopes in an echo: those that match the latest 24, and the 8 that followed them."""
ECHO_FEATURES, RHYTHM_FEATURES = 4, 2

_AHEAD = 8
_NEAREST, _FARTHEST = 90, 378  # in knots of 4 ms: 166 to 40 beats a minute
_LAGS, _KEPT = _FARTHEST - _NEAREST, _FARTHEST + ECHO
_LAST = _KEPT + KNOTS_PER_HOP - 1
_DECAY = 0.95  # for each knot, so about 80 ms are compared
_CLOCK = 0.6  # knots by which a stimulator's intervals differ. More spares unsteady responses, and steady hearts
_HEART = 0.25  # the share by which a heart's intervals differ at most


class EchoFinder(Stackable):
    ROWS = ("_past", "_products", "_matches")

    def __init__(self, n_channels: int) -> None:
        self._past = np.zeros((n_channels, 2, _LAST + 1))  # slopes, and their running energy
        self._products = np.zeros((n_channels, _LAGS))  # the farthest lag first
        self._matches = np.zeros((n_channels, 2 * (_FARTHEST // KNOTS_PER_HOP + 2)))  # each frame's lag and likeness

    def find(self, slopes: Floats, scale: Signal, features: NDArray[np.void]) -> Floats:
        """Fill in the first `ECHO` of each frame's `slopes` and its feature `echo`. Return the rhythm."""
        rhythm = np.empty((*features.shape, RHYTHM_FEATURES), np.float32)
        _find(slopes, scale, self._past, self._products, self._matches, np.empty(_LAGS), features, rhythm)
        return rhythm


@lean_kernel()
def _find(
    slopes: Floats,
    scale: Signal,
    past: Signal,
    products: Signal,
    matches: Signal,
    likeness: Signal,
    features: NDArray[Any],
    rhythm: Floats,
) -> None:
    for c in range(scale.shape[0]):
        steps, energy, product = past[c, 0], past[c, 1], products[c]
        for t in range(scale.shape[1]):
            own, size = slopes[t, c], scale[c, t]
            for i in range(_KEPT):
                steps[i] = steps[i + KNOTS_PER_HOP]
            for i in range(_KEPT):
                energy[i] = energy[i + KNOTS_PER_HOP]
            for at in range(_KEPT, _LAST + 1):
                step = steps[at] = own[len(own) - 1 - _LAST + at] * size
                energy[at] = _DECAY * energy[at - 1] + step * step + 1e-150
            for i in range(_LAGS):
                total = product[i]
                for at in range(_KEPT, _LAST + 1):
                    total = _DECAY * total + steps[at] * steps[at - _FARTHEST + i]
                total = product[i] = total + 1e-200
                likeness[i] = 2 * total / (energy[_LAST] + energy[_LAST - _FARTHEST + i])
            best, top = 1, -2.0
            for i in range(1, _LAGS - 1):
                top = likeness[i] if likeness[i] > top else top
            # At a stream's start the lags are all alike, and rounding is not to choose among them.
            while best < _LAGS - 2 and likeness[best] < top - 1e-14 * abs(top):
                best += 1
            below, above = likeness[best - 1], likeness[best + 1]
            shift = min(max(0.5 * (above - below) / max(2 * top - above - below, 1e-9), -0.5), 0.5)
            top = min(top + 0.25 * (above - below) * shift, 1.0)
            unit, start, coming = 1 / (size + 1e-150), _LAST - _FARTHEST + best + _AHEAD - ECHO, 0.0
            for i in range(ECHO):
                before, here, after = steps[start + i], steps[start + i + 1], steps[start + i + 2]
                value = here + 0.5 * shift * (after - before + shift * (after - 2 * here + before))
                own[i] = min(max(value * unit, -8.0), 8.0)
            for i in range(ECHO - _AHEAD, ECHO):
                coming += own[i] * own[i]
            echo = features[t, c].echo
            echo[0], echo[1] = 4 * (top - 0.5), 0.2 / (1.05 - top) - 0.4  # alike, and nearly equal
            echo[2], echo[3] = 4 * (best / _LAGS - 0.5) * top**2, math.sqrt(coming / _AHEAD) - 1
            _rhythm(matches[c], _FARTHEST - best - shift, max(top, 0.0), rhythm[t, c])


@helper()
def _rhythm(matches: Signal, lag: float, likeness: float, rhythm: Floats) -> None:
    """Remember this frame's match. Write how much the last two intervals are those of a clock, and of a heart."""
    newest = len(matches) - 2
    for i in range(newest):
        matches[i] = matches[i + 2]
    matches[newest], matches[newest + 1] = lag, likeness
    earlier = newest - 2 * np.int64(lag / KNOTS_PER_HOP + 0.5)
    change, repeats = abs(lag - matches[earlier]), 3 * (likeness * matches[earlier + 1]) ** 2
    clock = 1 / (1 + (change / _CLOCK) ** 4)
    rhythm[0], rhythm[1] = repeats * clock, repeats * (1 - clock) * (change < _HEART * lag)
