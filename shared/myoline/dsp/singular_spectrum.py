"""Singular spectrum analysis of one series, without ever building its trajectory matrix.

Column j of the trajectory matrix X is series[j : j + L]. Everything follows from X X', which is only L x L.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg

from myoline.signals import Signal

_MAX_TREND_CROSSINGS = 4  # two cycles a window


def _autocorrelation(series: Signal, n_lags: int) -> Signal:
    size = fft.next_fast_len(len(series) + n_lags, real=True)
    return fft.irfft(np.abs(fft.rfft(series, size)) ** 2, size)[:n_lags]


class SingularSpectrum:
    """The decomposition of a series of at least 2 L - 1 samples. Components are numbered from the strongest."""

    def __init__(self, series: Signal, length: int) -> None:
        self.series, self.length = series, length
        # Sliding the window over the series padded with zeros gives a Toeplitz matrix. These are its extra columns.
        self._head = linalg.toeplitz(series[: length - 1], np.zeros(length))[:, ::-1].T
        self._tail = linalg.hankel(series[1 - length :], np.zeros(length)).T
        padded = linalg.toeplitz(_autocorrelation(series, length))
        values, vectors = np.linalg.eigh(padded - self._head @ self._head.T - self._tail @ self._tail.T)
        self.eigenvalues = np.maximum(values[::-1], 0)
        """The squares of X's singular values."""
        self.eigenvectors = vectors[:, ::-1]

    def reconstruct(self, components: ArrayLike) -> Signal:
        """The diagonal average of the sum of these components' elementary matrices."""
        basis, n, length = self.eigenvectors[:, np.asarray(components)], len(self.series), self.length
        # Summing along the diagonals is a zero-phase filter, less what the padded columns would have added.
        gain = np.sum(np.abs(fft.rfft(basis, 2 * length, axis=0)) ** 2, axis=1)
        kernel = np.roll(fft.irfft(gain), length - 1)[: 2 * length - 1]
        size = fft.next_fast_len(n + 2 * length, real=True)
        sums = fft.irfft(fft.rfft(self.series, size) * fft.rfft(kernel, size), size)[length - 1 : length - 1 + n]
        diagonals = np.add.outer(np.arange(length), np.arange(length - 1)).ravel()
        head, tail = (np.bincount(diagonals, (basis @ (basis.T @ x)).ravel()) for x in (self._head, self._tail))
        sums[: length - 1] -= head[length - 1 :]
        sums[1 - length :] -= tail[: length - 1]
        return sums / self._diagonal_lengths()

    def w_correlation(self) -> Signal:
        """The L x L magnitudes of the weighted correlations between components.

        Component k is the series filtered by |U_k(f)|^2, so they come from the spectrum without any component being
        rebuilt. That is exact but for the first and last L samples.
        """
        size = 4 * self.length
        lags = _autocorrelation(self.series * np.sqrt(self._diagonal_lengths()), 2 * self.length)
        power = fft.hfft(lags, size)[: size // 2 + 1]
        power[1:-1] *= 2
        gains = np.abs(fft.rfft(self.eigenvectors.T, size)) ** 2
        products = np.abs((gains * power) @ gains.T)
        norms = np.sqrt(np.maximum(np.diag(products), np.finfo(float).tiny))
        return np.minimum(products / norms / norms[:, None], 1)

    def trend(self) -> Signal:
        """The paper's rule: the components whose eigenvalue is above the root mean square of all.

        Those that oscillate are left out, or rectified hum would pass as trend.
        """
        strong = self.eigenvalues > np.sqrt(np.mean(self.eigenvalues**2))
        crossings = np.diff(self.eigenvectors > 0, axis=0).sum(axis=0)
        return self.reconstruct(strong & (crossings <= _MAX_TREND_CROSSINGS))

    def _diagonal_lengths(self) -> Signal:
        rising = np.minimum(np.arange(1.0, len(self.series) + 1), self.length)
        return np.minimum(rising, rising[::-1])
