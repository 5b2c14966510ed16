"""Telling 50 Hz mains from 60 Hz, for all that filters at a nominal frequency.

The evidence is how far the harmonics stand out, or for the supDQN paper's filters their share of the power.
"""

import numpy as np

from myoline.signals import Signal

MAINS_HZ = (50.0, 60.0)
_ORDERS = (1, 2, 3)
_SHORTEST_S = 0.1  # 50 and 60 Hz fall into one bin of anything shorter
_TOLERANCE = 0.01  # a grid stays within 1 % of its nominal frequency
_SURROUNDINGS_HZ = 8.0


def likelier_mains(evidence: Signal) -> Signal:
    """For each row of evidence, one value for each of `MAINS_HZ`, the frequency that has more; 50 Hz in a tie."""
    return np.array(MAINS_HZ)[evidence.argmax(axis=1)]


def harmonic_shares(hz: Signal, shares: Signal) -> Signal:
    """Of spectra that sum to 1: the share within 1 Hz (or in the nearest bin) of the first five harmonics."""
    reach_hz = max(1.0, hz[1] / 2)
    masks = [np.abs(hz[:, None] - mains * np.arange(1, 6)).min(axis=1) <= reach_hz for mains in MAINS_HZ]
    return np.stack([shares[:, mask].sum(axis=1) for mask in masks], axis=1)


def find_mains(window: Signal, fs: float) -> Signal:
    """For each channel, the nominal frequency whose harmonics stand out more; 50 Hz if nothing tells them apart."""
    n = window.shape[1]
    if n < _SHORTEST_S * fs:
        return np.full(len(window), MAINS_HZ[0])
    power = np.abs(np.fft.rfft(window * np.hanning(n))) ** 2
    hz, bin_hz = np.fft.rfftfreq(n, 1 / fs), fs / n
    orders = [order for order in _ORDERS if order * max(MAINS_HZ) < 0.48 * fs]
    excess = np.zeros((len(MAINS_HZ), len(window)))
    for row, nominal in enumerate(MAINS_HZ):
        for line in nominal * np.array(orders):
            distance = np.abs(hz - line)
            peak = power[:, distance <= _TOLERANCE * line + bin_hz / 2].max(axis=1)
            floor = np.median(power[:, distance <= max(_SURROUNDINGS_HZ, 5 * bin_hz)], axis=1)
            excess[row] += peak / np.maximum(floor, 1e-12 * peak + np.finfo(float).tiny)
    return likelier_mains(excess.T)
