"""Looks for a steady tone in the recent spectra of a channel.

The frames' values at one bin are a slow signal, in which a tone turns at a constant rate and muscle does not.
Frequencies are *positions*: bins of the four-hop spectrum, so a tone turns a quarter of a circle a frame for each.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import helper
from myoline.dsp.products import LANES, padded, weigh_rows
from myoline.methods.auto.hum_tracker import squared, turned

HISTORY = 48
"""Frames that are kept, 0.77 s. More would find fainter tones, and cost as much more memory and time."""
OVERLAP = 2.67
"""Frames overlap, so this many of them tell as much as one independent frame."""

_STEPS = 24  # positions tried in each bin; a peak is 4 of them wide
_REACH = _STEPS // 2 + 1  # steps either side of the bin's middle, of which the last is only a neighbour
_ANGLES = 0.5 * np.pi * np.outer(np.arange(HISTORY), np.arange(_REACH + 1) / _STEPS)
_WAVES = padded(np.hstack([np.cos(_ANGLES), np.sin(_ANGLES)]))  # a step down has the cosines of a step up
_QUARTER_TURNS = 1j ** (np.outer(np.arange(4), np.arange(HISTORY)) % 4)
_QUARTER_COSINES, _QUARTER_SINES = np.rint(_QUARTER_TURNS.real), np.rint(_QUARTER_TURNS.imag)
_BETWEEN_STEPS = 2.0  # a peak has at most this many times the power of the step nearest to it
_TINY = 1e-150

WORK = np.dtype(
    [
        *((name, "f8", (HISTORY,)) for name in ("real", "imag", "weights", "first", "second")),
        ("loudness", "f8", (HISTORY + 2,)),
        ("ring", "f4", (HISTORY,)),
        *((name, "f8", (LANES,)) for name in ("real_sums", "imag_sums", "powers")),
    ]
)
"""Room for one search. In one record, so that the compiler sees that its rows do not overlap."""


@helper()
def leakage(distance: float, sine: float) -> float:
    """What a Hann window passes of a tone that is `distance` bins away. `sine` is sin(pi distance)."""
    if abs(distance) < 1e-4:
        return 1.0
    if abs(abs(distance) - 1) < 1e-4:
        return 0.5
    return sine / (np.pi * distance * (1 - distance * distance))


@helper()
def search(
    history: NDArray[np.float32], newest: int, index: int, frames: int, slots: NDArray[Any], least: float, work: Any
) -> tuple[float, complex, float, float, float]:
    """Fit one tone to the last `frames` values of bin `index`, after taking out the tones that are in `slots`.

    `history` is bins x (real, imaginary) x a ring of `HISTORY`, with 0 for a frame that could not be used.
    Return the position, the phasor in the newest frame, the power of what is left, the number of frames that
    counted, and the clarity: the phasor's power over the variance of its estimate, which is about 1 for noise.
    All are 0 if there is no peak, or none that could reach a clarity of `least`.
    """
    nothing = 0.0, 0j, 0.0, 0.0, 0.0
    counted = _gather(history, newest, index, frames, work)
    if counted == 0:
        return nothing
    real, imag, first, second = work.real, work.imag, work.first, work.second
    for s in range(len(slots)):
        if slots[s].age and abs(slots[s].steady.position - index) < 2.5:
            fit = _fit(work, slots[s].steady.turn)
            for age in range(HISTORY):
                real[age] -= fit.real * first[age] + fit.imag * second[age]
                imag[age] -= fit.imag * first[age] - fit.real * second[age]
    power = _scan(work, index)
    powers, best, top = work.powers, 1, 0.0
    for i in range(1, 2 * _REACH):
        if powers[i] > top:
            best, top = i, powers[i]
    below, above = powers[best - 1], powers[best + 1]
    if top <= max(below, above):  # the skirt of a tone in the next bin
        return nothing
    # Fitting a phasor and a frequency uses up about two frames, and no fit is trusted beyond 20 dB.
    spare, most = max(counted - 2, 1e-3), _BETWEEN_STEPS * top
    if most * spare < least * OVERLAP * (power - most):
        return nothing
    fraction = (best - _REACH + 0.5 * (above - below) / (2 * top - below - above)) / _STEPS
    fit = _fit(work, turned(0.5 * np.pi * (index + fraction)))
    left = max(power - squared(fit), 0.01 * power) * counted / spare + _TINY
    gain = 1 / leakage(fraction, turned(np.pi * fraction).imag)
    return index + fraction, fit * gain, left * gain**2, counted, squared(fit) * counted / (OVERLAP * left)


@helper()
def _gather(history: NDArray[np.float32], newest: int, index: int, frames: int, work: Any) -> float:
    """Fill `real`, `imag` and `weights`, the newest frame first. Return how many frames count, which may be 0."""
    real, imag, weights, loudness, ring = work.real, work.imag, work.weights, work.loudness, work.ring
    for at in range(HISTORY):
        ring[at] = 0.0
    for near in range(max(index - 1, 1), min(index + 3, len(history))):
        for at in range(HISTORY):
            x, y = history[near, 0, at], history[near, 1, at]
            ring[at] += x * x + y * y
    at = newest
    for age in range(frames):
        real[age], imag[age], loudness[age + 1] = history[index, 0, at], history[index, 1, at], ring[at]
        at = at - 1 if at else HISTORY - 1
    loudness[0], loudness[frames + 1] = loudness[1], loudness[frames]
    total = total_squared = 0.0
    for age in range(HISTORY):  # a frame counts less while the muscle is active
        own = loudness[age + 1]
        weight = 1 / (loudness[age] + own + loudness[age + 2] + _TINY)
        weight = weights[age] = weight if (own > _TINY) & (age < frames) else 0.0
        total += weight
    if total == 0:
        return 0.0
    for age in range(HISTORY):
        weight = weights[age] = weights[age] / total
        total_squared += weight * weight
    return 1 / total_squared


@helper(inlined=False)
def _fit(work: Any, step: complex) -> complex:
    """The phasor that turns by `step` a frame. Each age's cosine and sine are left in `first` and `second`."""
    real, imag, weights, cosines, sines = work.real, work.imag, work.weights, work.first, work.second
    turn = 1.0 + 0j
    for age in range(8):
        cosines[age], sines[age] = turn.real, turn.imag
        turn *= step
    for age in range(8, HISTORY):  # from eight ages back, so that none waits for the one before it
        cosine, sine = cosines[age - 8], sines[age - 8]
        cosines[age], sines[age] = cosine * turn.real - sine * turn.imag, cosine * turn.imag + sine * turn.real
    along = across = 0.0
    for age in range(HISTORY):
        x, y, cosine, sine = weights[age] * real[age], weights[age] * imag[age], cosines[age], sines[age]
        along += x * cosine - y * sine
        across += x * sine + y * cosine
    return complex(along, across)


@helper()
def _scan(work: Any, index: int) -> float:
    """Fill `powers` with that of the fit at each step across the bin. Return the power of the values themselves."""
    first, second, real_sums, imag_sums, powers = work.first, work.second, work.real_sums, work.imag_sums, work.powers
    power = 0.0
    for age in range(HISTORY):
        x, y, weight = work.real[age], work.imag[age], work.weights[age]
        cosine, sine = _QUARTER_COSINES[index & 3, age], _QUARTER_SINES[index & 3, age]
        first[age], second[age] = weight * (x * cosine - y * sine), weight * (x * sine + y * cosine)
        power += weight * (x * x + y * y)
    weigh_rows(first, _WAVES, real_sums)
    weigh_rows(second, _WAVES, imag_sums)
    for i in range(_REACH + 1):
        x, y, x_sine, y_sine = real_sums[i], imag_sums[i], real_sums[_REACH + 1 + i], imag_sums[_REACH + 1 + i]
        powers[_REACH + i] = (x - y_sine) ** 2 + (y + x_sine) ** 2
        powers[_REACH - i] = (x + y_sine) ** 2 + (y - x_sine) ** 2
    return power
