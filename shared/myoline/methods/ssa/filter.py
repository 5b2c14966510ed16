"""Method `ssa`: sequential SSA, with the components grouped by k-means on their w-correlations."""

import numpy as np
from numpy.typing import NDArray
from scipy import signal as sps

from myoline.dsp.noise_bands import NoiseBands
from myoline.dsp.singular_spectrum import SingularSpectrum
from myoline.methods.ssa.clustering import best_clustering
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.streaming.blocks import BlockFilter

LENGTH_S = 0.15
MAX_LENGTH = 200
CLUSTER_COUNTS = range(2, 9)
PASSES = 3
NOISY_SHARE = 0.5
_WORKING_RATE_HZ = 2200.0  # a faster signal is analysed at or under this rate, or the window would span too little time
_SHORTEST_LENGTH = 10


def clusters(spectrum: SingularSpectrum, counts: range = CLUSTER_COUNTS) -> list[NDArray[np.bool_]]:
    """Group the components. Each counts by its power, so that a few strong ones can form a cluster."""
    labels = best_clustering(spectrum.w_correlation(), spectrum.eigenvalues / spectrum.eigenvalues.sum(), counts)
    return [labels == label for label in np.unique(labels)]


def keep_closest(series: Signal, length: int, counts: range = CLUSTER_COUNTS, passes: int = 2) -> Signal:
    """The paper's rule: each pass keeps the one cluster nearest to its input. If noise dominates, that is the noise."""
    for _ in range(passes):
        spectrum = SingularSpectrum(series, length)
        parts = np.array([spectrum.reconstruct(members) for members in clusters(spectrum, counts)])
        series = parts[np.sum((parts - series) ** 2, axis=1).argmin()]
    return series


def drop_noise(series: Signal, fs: float, length: int, counts: range = CLUSTER_COUNTS) -> tuple[Signal, bool]:
    """Each pass drops the clusters that lie mostly in the noise bands; then any floor of white noise goes.

    Also returns whether there was such a floor.
    """
    for done in range(PASSES + 1):
        spectrum = SingularSpectrum(series, length)
        if done == PASSES or spectrum.eigenvalues[0] == 0:
            break
        parts = np.array([spectrum.reconstruct(members) for members in clusters(spectrum, counts)])
        noisy = NoiseBands(parts, fs).share() > NOISY_SHARE
        if not noisy.any():
            break
        series = parts[~noisy].sum(axis=0)
    low, floor, high = np.quantile(spectrum.eigenvalues, (0.15, 0.4, 0.97))
    if floor < 1.4 * low and high > 3 * floor:
        # Under twice the floor, a component holds more noise than signal.
        return spectrum.reconstruct(spectrum.eigenvalues > 2 * floor), True
    return series, False


class SsaFilter(BlockFilter):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, block_s=2.0, past_s=1.0, ahead_s=0.3)
        self._thinning = int(np.ceil(setup.fs / _WORKING_RATE_HZ))

    def transform(self, window: Signal, reference: Signal | None, block: slice) -> Signal:
        return np.array([self._clean(row) for row in window])

    def _clean(self, row: Signal) -> Signal:
        fs, series = self.setup.fs / self._thinning, sps.resample_poly(row, 1, self._thinning)
        length = min(round(LENGTH_S * fs), MAX_LENGTH, len(series) // 4)
        if length < _SHORTEST_LENGTH:
            return row
        kept, white = drop_noise(series, fs, length)
        if white:  # then what lies above the working rate is noise too
            return sps.resample_poly(kept, self._thinning, 1)[: len(row)]
        return row - sps.resample_poly(series - kept, self._thinning, 1)[: len(row)]
