"""Finds the stretch of the low band, one heartbeat ago, that is most like the present one.

A heartbeat repeats and a muscle burst does not, so the likeness tells them apart even where a beat is as sharp as
EMG. The earlier beat, its *echo*, also shows the network what to subtract.

An evoked response repeats too. But a stimulator keeps its interval to the millisecond and a heart does not, so the
*rhythm* compares this interval with the one before it.
"""

import numpy as np

from myoline.compiled.kernels import kernel
from myoline.dsp.batching import Stackable
from myoline.methods.auto.feature_table import Floats
from myoline.signals import Signal

ECHO = 32
"""Slopes in an echo: those that match the latest 24, and the 8 that followed them."""
ECHO_FEATURES, RHYTHM_FEATURES = 4, 2

_AHEAD = 8
_NEAREST, _FARTHEST = 90, 378  # in knots of 4 ms: 166 to 40 beats a minute
_LAGS, _KEPT = _FARTHEST - _NEAREST, _FARTHEST + ECHO
_DECAY = 0.95  # for each knot, so about 80 ms are compared
_CLOCK = 0.6  # knots by which a stimulator's intervals differ. More spares unsteady responses, and steady hearts
_HEART = 0.25  # the share by which a heart's intervals differ at most


class EchoFinder(Stackable):
    ROWS = ("_past", "_products", "_matches")

    def __init__(self, n_channels: int, knots_per_hop: int) -> None:
        self._knots_per_hop = knots_per_hop
        self._past = np.zeros((n_channels, 2, _KEPT + knots_per_hop))  # slopes, and their running energy
        self._products = np.zeros((n_channels, _LAGS))  # the farthest lag first
        self._matches = np.zeros((n_channels, _FARTHEST // knots_per_hop + 2, 2))  # each frame's lag and likeness

    def find(self, slopes: Floats, scale: Signal) -> tuple[Floats, Floats]:
        """Write each frame's echo into the first `ECHO` of `slopes`, and return its features and rhythm."""
        return _find(slopes, scale, self._past, self._products, self._matches, self._knots_per_hop)


@kernel(fastmath=True, error_model="numpy")
def _find(
    slopes: Floats, scale: Signal, past: Signal, products: Signal, matches: Signal, new: int
) -> tuple[Floats, Floats]:
    rhythm = np.empty((*scale.shape[::-1], RHYTHM_FEATURES), np.float32)
    features = np.empty((*scale.shape[::-1], ECHO_FEATURES), np.float32)
    likeness, last = np.empty(_LAGS), past.shape[2] - 1
    for c in range(scale.shape[0]):
        steps, energy, product = past[c, 0], past[c, 1], products[c]
        later_steps, later_energy = steps[new:], energy[new:]
        for t in range(scale.shape[1]):
            for i in range(_KEPT):
                steps[i], energy[i] = later_steps[i], later_energy[i]
            for at in range(_KEPT, _KEPT + new):
                step = steps[at] = slopes[t, c, at - _KEPT - new] * scale[c, t]
                energy[at] = _DECAY * energy[at - 1] + step * step + 1e-150
                earlier = steps[at - _FARTHEST :]
                for i in range(_LAGS):
                    product[i] = _DECAY * product[i] + step * earlier[i] + 1e-200
            earlier, now = energy[last - _FARTHEST :], energy[last]
            for i in range(_LAGS):
                likeness[i] = 2 * product[i] / (now + earlier[i])
            best, top = 1, -2.0
            for i in range(1, _LAGS - 1):
                if likeness[i] > top:
                    best, top = i, likeness[i]
            rise, bend = likeness[best + 1] - likeness[best - 1], 2 * top - likeness[best + 1] - likeness[best - 1]
            shift = min(max(0.5 * rise / max(bend, 1e-9), -0.5), 0.5)
            top = min(top + 0.25 * rise * shift, 1.0)
            unit, coming = 1 / (scale[c, t] + 1e-150), 0.0
            echo = steps[last - _FARTHEST + best + _AHEAD - ECHO :]
            for i in range(ECHO):
                before, here, after = echo[i], echo[i + 1], echo[i + 2]
                value = here + 0.5 * shift * (after - before + shift * (after - 2 * here + before))
                slopes[t, c, i] = min(max(value * unit, -8.0), 8.0)
                coming += slopes[t, c, i] ** 2 if i >= ECHO - _AHEAD else 0.0
            alike, nearly_equal = 4 * (top - 0.5), 0.2 / (1.05 - top) - 0.4
            features[t, c] = alike, nearly_equal, 4 * (best / _LAGS - 0.5) * top**2, np.sqrt(coming / _AHEAD) - 1
            rhythm[t, c] = _rhythm(matches[c], _FARTHEST - best - shift, max(top, 0.0), new)
    return features, rhythm


@kernel(fastmath=True, error_model="numpy")
def _rhythm(matches: Signal, lag: float, likeness: float, knots_per_hop: int) -> tuple[float, float]:
    """Remember this frame's match. Return how much the last two intervals are those of a clock, and of a heart."""
    for age in range(len(matches) - 1, 0, -1):
        matches[age, 0], matches[age, 1] = matches[age - 1, 0], matches[age - 1, 1]
    matches[0, 0], matches[0, 1] = lag, likeness
    earlier = matches[int(lag / knots_per_hop + 0.5)]
    change, repeats = abs(lag - earlier[0]), 3 * (likeness * earlier[1]) ** 2
    clock = 1 / (1 + (change / _CLOCK) ** 4)
    return repeats * clock, repeats * (1 - clock) * (change < _HEART * lag)
