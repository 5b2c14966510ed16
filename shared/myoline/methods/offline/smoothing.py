"""Smoothing a series whose values differ in how far they can be trusted, as much as the series itself suggests.

The model is a curve whose slope wanders at random (an integrated random walk). A Kalman filter gives the likelihood
of each strength of wandering, and the Rauch-Tung-Striebel pass gives the curve. Unlike a moving average it follows a
slope to either end, and it bridges values of no precision.
"""

import math

import numpy as np

from myoline.compiled.kernels import as_argument, helper, lean_kernel
from myoline.signals import Signal

_FREE = 1e4  # the variance of what is unknown, in units of a typical value's


def smooth(values: Signal, precision: Signal, wanders: Signal, free_slope: bool, fastest: float) -> Signal:
    """Smooth each row with the likeliest of `wanders`, which are variances of the slope's change in one step.

    They rise, and each must earn its place by one nat. None is taken that would follow changes above `fastest`
    radians a step. Without `free_slope`, the first slope is as small as the wandering suggests.
    """
    result, states = np.zeros(values.shape), np.empty((values.shape[1], 5))
    arrays = (as_argument(np.asarray(array, np.float64)) for array in (values, precision, wanders))
    _smooth(*arrays, bool(free_slope), float(fastest), states, result)
    return result


@lean_kernel(fastmath=False)
def _smooth(
    values: Signal, precision: Signal, wanders: Signal, free_slope: bool, fastest: float, states: Signal, result: Signal
) -> None:
    n = values.shape[1]
    for row in range(len(values)):
        own, trust, total, mean, scatter = values[row], precision[row], 0.0, 0.0, 0.0
        for t in range(n):
            total += trust[t]
            mean += own[t] * trust[t]
        typical, mean = total / n, mean / total
        if not typical > 0:
            continue
        for t in range(n):
            scatter += (own[t] - mean) ** 2 * trust[t]
        variance = _FREE / typical + scatter / total
        best, best_score, most = wanders[0], -math.inf, fastest**4 / typical
        for rank in range(len(wanders) if len(wanders) > 1 else 0):
            wander = min(wanders[rank], most)
            score = _forward(own, trust, mean, variance, wander, free_slope, states) - rank
            if score > best_score:
                best, best_score = wander, score
            if wander == most:
                break
        _forward(own, trust, mean, variance, best, free_slope, states)
        _backward(states, best, result[row])


@helper(fastmath=False, inlined=False)
def _forward(
    values: Signal, precision: Signal, level: float, level_var: float, wander: float, free_slope: bool, states: Signal
) -> float:
    """Fill `states` with each step's level, slope and their covariances. Return the log likelihood."""
    slope, both, misfit, spread = 0.0, 0.0, 0.0, 1.0
    slope_var = level_var / len(values) if free_slope else 30 * wander + 1e-14 * level_var
    for t in range(len(values)):
        level += slope
        level_var += 2 * both + slope_var + wander / 3
        both += slope_var + wander / 2
        slope_var += wander
        ratio = 1 + level_var * precision[t]
        weight, surprise = precision[t] / ratio, values[t] - level
        misfit += surprise**2 * weight
        spread *= ratio
        if spread > 1e200:
            misfit, spread = misfit + math.log(spread), 1.0
        level, slope = level + level_var * weight * surprise, slope + both * weight * surprise
        level_var, both, slope_var = level_var / ratio, both / ratio, slope_var - both**2 * weight
        states[t, 0], states[t, 1], states[t, 2], states[t, 3], states[t, 4] = level, slope, level_var, both, slope_var
    return -0.5 * (misfit + math.log(spread))


@helper(fastmath=False)
def _backward(states: Signal, wander: float, curve: Signal) -> None:
    last = len(states) - 1
    later, later_slope = states[last, 0], states[last, 1]
    curve[last] = later
    for t in range(last - 1, -1, -1):
        level, slope, level_var, both, slope_var = states[t, 0], states[t, 1], states[t, 2], states[t, 3], states[t, 4]
        a, b, c = level_var + 2 * both + slope_var + wander / 3, both + slope_var + wander / 2, slope_var + wander
        miss, slope_miss, determinant = later - level - slope, later_slope - slope, a * c - b * b
        u, v = miss / a, 0.0
        if determinant > 1e-12 * a * c:
            u, v = (c * miss - b * slope_miss) / determinant, (a * slope_miss - b * miss) / determinant
        later, later_slope = level + (level_var + both) * u + both * v, slope + (both + slope_var) * u + slope_var * v
        curve[t] = later
