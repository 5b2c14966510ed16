"""Looks for a steady tone in the recent spectra of a channel.

The frames' values at one bin are a slow signal, in which a tone turns at a constant rate and muscle does not.
Frequencies are *positions*: bins of the four-hop spectrum, so a tone turns a quarter of a circle a frame for each.
"""

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import kernel
from myoline.methods.auto.hum_tracker import squared
from myoline.signals import Signal

HISTORY = 48
"""Frames that are kept, 0.77 s. More would find fainter tones, and cost as much more memory and time."""
OVERLAP = 2.67
"""Frames overlap, so this many of them tell as much as one independent frame."""

_STEPS = 24  # positions tried in each bin; a peak is 4 of them wide
_FRACTIONS = (np.arange(_STEPS + 3) - _STEPS // 2 - 1) / _STEPS
_ANGLES = 0.5 * np.pi * np.outer(np.arange(HISTORY), _FRACTIONS)
_COSINES, _SINES = np.cos(_ANGLES), np.sin(_ANGLES)
_TINY = 1e-150


@kernel(fastmath=True, error_model="numpy", inline="always")
def leakage(distance: float) -> float:
    """What a Hann window passes of a tone that is `distance` bins away."""
    distance = abs(distance)
    if distance < 1e-4:
        return 1.0
    if abs(distance - 1) < 1e-4:
        return 0.5
    return np.sin(np.pi * distance) / (np.pi * distance * (1 - distance * distance))


@kernel(fastmath=True, error_model="numpy")
def search(
    history: NDArray[np.complex64], newest: int, index: int, frames: int, known: Signal, work: Signal
) -> tuple[float, complex, float, float, float]:
    """Fit one tone to the last `frames` values of bin `index`, after taking out the tones at the `known` positions.

    `history` is a ring of bins x `HISTORY`, with 0 for a frame that could not be used, and `work` is 5 x `HISTORY`.
    Return the position, the phasor in the newest frame, the power of what is left, the number of frames that
    counted, and the clarity: the phasor's power over the variance of its estimate, which is about 1 for noise.
    """
    real, imag, weights, sum_real, sum_imag = work[0], work[1], work[2], work[3], work[4]
    for age in range(frames):
        at = newest - age + (HISTORY if age > newest else 0)
        real[age], imag[age] = history[index, at].real, history[index, at].imag
        sum_real[age] = 0.0
        for near in range(max(index - 1, 1), min(index + 3, len(history))):
            sum_real[age] += squared(complex(history[near, at]))
    total = total_squared = 0.0
    for age in range(frames):  # a frame counts less while the muscle is active
        power = sum_real[max(age - 1, 0)] + sum_real[age] + sum_real[min(age + 1, frames - 1)]
        weights[age] = 1 / power if sum_real[age] > _TINY else 0.0
        total += weights[age]
    if total == 0:
        return 0.0, 0j, 0.0, 0.0, 0.0
    for age in range(frames):
        weights[age] /= total
        total_squared += weights[age] ** 2
    for position in known:
        if position > 0 and abs(position - index) < 2.5:
            step, turn, fit = np.exp(0.5j * np.pi * position), 1.0 + 0j, 0j
            for age in range(frames):
                fit += weights[age] * complex(real[age], imag[age]) * turn
                turn *= step
            for age in range(frames):
                real[age] -= fit.real
                imag[age] -= fit.imag
                fit *= step.conjugate()
    sum_real[:] = sum_imag[:] = 0.0
    power, step, turn = 0.0, (1.0 + 0j, 1j, -1.0 + 0j, -1j)[index % 4], 1.0 + 0j
    for age in range(frames):
        value = weights[age] * complex(real[age], imag[age]) * turn
        power += weights[age] * (real[age] ** 2 + imag[age] ** 2)
        turn *= step
        for i in range(len(_FRACTIONS)):
            sum_real[i] += value.real * _COSINES[age, i] - value.imag * _SINES[age, i]
            sum_imag[i] += value.real * _SINES[age, i] + value.imag * _COSINES[age, i]
    best, top = 1, 0.0
    for i in range(1, len(_FRACTIONS) - 1):
        fit_power = sum_real[i] ** 2 + sum_imag[i] ** 2
        if fit_power > top:
            best, top = i, fit_power
    below, above = complex(sum_real[best - 1], sum_imag[best - 1]), complex(sum_real[best + 1], sum_imag[best + 1])
    if top <= max(squared(below), squared(above)):  # the skirt of a tone in the next bin
        return 0.0, 0j, 0.0, 0.0, 0.0
    shift = 0.5 * (squared(above) - squared(below)) / (2 * top - squared(below) - squared(above))
    fraction = _FRACTIONS[best] + shift / _STEPS
    step, turn, fit = np.exp(0.5j * np.pi * (index + fraction)), 1.0 + 0j, 0j
    for age in range(frames):
        fit += weights[age] * complex(real[age], imag[age]) * turn
        turn *= step
    counted = 1 / total_squared
    # Fitting a phasor and a frequency uses up about two frames, and no fit is trusted beyond 20 dB.
    left = max(power - squared(fit), 0.01 * power) * counted / max(counted - 2, 1e-3) + _TINY
    gain = 1 / leakage(fraction)
    return index + fraction, fit * gain, left * gain**2, counted, squared(fit) * counted / (OVERLAP * left)
