"""Six indices of EMG quality, all from the power spectrum. docs/papers/supdqn.md defines them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from myoline.dsp.framing import tukey
from myoline.dsp.mains import harmonic_shares
from myoline.errors import MyolineError
from myoline.signals import Signal, as_signal, check_rate

INDICES = ("SMR", "DPR", "SNR", "DEF", "SPR", "SER")
SHORTEST_S = 0.1
CAP_DB = 60.0
"""A divisor can be zero, so every ratio stops at this far from 0 dB."""

_WINDOW_S = 1.0
_TOP_HZ = 1000.0
_SMOOTHING_BINS = 13


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Power up to 1000 Hz, as shares of each row's total. A row without power is all zeros."""

    hz: Signal
    shares: Signal
    power: Signal
    """Each row's total, in the signal's units squared."""

    def band(self, low_hz: float, high_hz: float) -> slice:
        return slice(int(np.searchsorted(self.hz, low_hz)), int(np.searchsorted(self.hz, high_hz, "right")))

    def mains_shares(self) -> Signal:
        """Rows x `MAINS_HZ`."""
        return harmonic_shares(self.hz, self.shares)


def quality(signal: ArrayLike, fs: float) -> dict[str, Signal]:
    """Measure six indices of EMG quality from each channel's power spectrum.

    They compare signal with motion artefact (`SMR`), the spectrum's peak with its lowest point (`DPR`), and signal
    with high-frequency noise (`SNR`), with mains hum (`SPR`) and with heartbeat (`SER`). These five are in dB, and
    higher is cleaner. The spectral deformation (`DEF`) is a ratio, and lower is cleaner.

    Parameters
    ----------
    signal : array
        Channels x samples, or one channel in one dimension, at least 0.1 s long. Missing samples are left out.
    fs : float
        The sample rate in hertz.

    Returns
    -------
    dict
        For each of `SMR`, `DPR`, `SNR`, `DEF`, `SPR` and `SER`, an array with one value for each channel. A channel
        that is flat or wholly missing gets NaN.

    Examples
    --------
    >>> import numpy as np
    >>> import myoline
    >>> muscle = np.random.default_rng(0).standard_normal(2000)
    >>> hum = 3 * np.sin(2 * np.pi * 50 * np.arange(2000) / 1000)
    >>> without, with_hum = myoline.quality([muscle, muscle + hum], fs=1000)["SPR"]
    >>> bool(without > with_hum + 10)
    True
    """
    samples, fs = as_signal(signal), check_rate(fs)
    if samples.shape[1] < SHORTEST_S * fs:
        raise MyolineError(
            f"The signal has {samples.shape[1]} samples, too few for a spectrum. "
            f"Pass at least {SHORTEST_S:g} s ({math.ceil(SHORTEST_S * fs)} samples)."
        )
    return dict(zip(INDICES, indices(spectrum(samples, fs)).T, strict=True))


def centred(rows: Signal) -> Signal:
    """Each row less its mean, with 0 for a missing sample."""
    present = np.isfinite(rows)
    # Measuring from one of the row's own values leaves a flat row exactly zero.
    origin = np.take_along_axis(rows, present.argmax(axis=1)[:, None], axis=1).astype(np.float64)
    moved = np.subtract(rows, origin, out=np.zeros(rows.shape), where=present)
    mean = moved.sum(axis=1, keepdims=True) / np.maximum(present.sum(axis=1, keepdims=True), 1)
    return np.subtract(moved, mean, out=moved, where=present)


def spectrum(rows: Signal, fs: float) -> Spectrum:
    """One periodogram of up to a second; of a longer signal, the mean over the seconds that cover it."""
    rows = centred(rows)
    length = min(rows.shape[1], round(_WINDOW_S * fs))
    hz = np.fft.rfftfreq(length, 1 / fs)
    hz = hz[hz <= _TOP_HZ]
    taper = tukey(length, 0.1)  # a mains line stays in one bin, and a tap near an end still shows
    starts = np.linspace(0, rows.shape[1] - length, math.ceil(rows.shape[1] / length)).astype(int)
    power = np.zeros((len(rows), len(hz)))
    for start in starts:
        lines = np.fft.rfft(rows[:, start : start + length] * taper)[:, : len(hz)]
        power += lines.real**2 + lines.imag**2
    power[:, 0] /= 2  # the other bins stand for their negative frequencies too
    total = power.sum(axis=1)
    shares = power / np.where(total > 0, total, 1)[:, None]
    return Spectrum(hz, shares, total * 2 / (len(starts) * length * np.sum(taper**2)))


def indices(of: Spectrum) -> Signal:
    """Rows x `INDICES`. A row without power is NaN."""
    hz, shares = of.hz, of.shares
    emg, low = of.band(35, 600), of.band(0, 20)
    smooth = _moving_mean(shares)[:, emg]
    peak = smooth.max(axis=1)
    line = (peak / hz[emg][smooth.argmax(axis=1)])[:, None] * hz[low]
    motion = np.sum(shares[:, low] * (shares[:, low] > line), axis=1)
    floor = shares[:, -max(1, len(hz) // 5) :].mean(axis=1)
    slow = np.sinc(hz * 0.02)  # the response of a 20 ms moving average
    mean_hz, mean_square_hz = np.sum(shares * hz, axis=1), np.sum(shares * hz**2, axis=1)
    columns = [
        ratio_db(shares[:, of.band(0, 600)].sum(axis=1), motion),
        ratio_db(peak, smooth.min(axis=1)),
        ratio_db(1.0, floor * len(hz)),
        np.sqrt(mean_square_hz) / np.maximum(mean_hz, 1e-12),
        ratio_db(1.0, of.mains_shares().max(axis=1)),
        ratio_db(np.sum(shares * (1 - slow) ** 2, axis=1), np.sum(shares * slow**2, axis=1)),
    ]
    return np.where(of.power[:, None] > 0, np.stack(columns, axis=1), np.nan)


def ratio_db(power: Signal | float, other: Signal | float) -> Signal:
    tiny = np.finfo(float).tiny
    return np.clip(10 * (np.log10(np.maximum(power, tiny)) - np.log10(np.maximum(other, tiny))), -CAP_DB, CAP_DB)


def _moving_mean(shares: Signal) -> Signal:
    """Centred, and over fewer bins near the ends."""
    bins = np.arange(shares.shape[1])
    first, stop = np.maximum(bins - _SMOOTHING_BINS // 2, 0), np.minimum(bins + _SMOOTHING_BINS // 2 + 1, len(bins))
    sums = np.zeros((len(shares), len(bins) + 1))
    np.cumsum(shares, axis=1, out=sums[:, 1:])
    return (sums[:, stop] - sums[:, first]) / (stop - first)
