"""The hum and the steady tones of a window."""

from copy import deepcopy
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myoline.methods.offline import line_search as search
from myoline.methods.offline.grid import Grid
from myoline.methods.offline.line_fit import fit_lines
from myoline.signals import Samples, Signal

_HARMONICS, _FOLDED_HARMONICS = 20, 7
_MOST_TONES = 6
_HUM_LEFT_NATS = 15.0
_SAME_MAINS_HZ = 0.02


@dataclass(eq=False)
class LineFits:
    hum: Samples
    tone_waves: Samples
    hum_power: Signal
    trains_hz: Signal
    """For each channel, the rate of a train of pulses, or 0."""
    mains_hz: Signal
    mains_nats: Signal
    """The evidence for the mains, from all the channels that share it."""
    tones: list[tuple[int, float, float]] = field(default_factory=list)
    """The channel, frequency and power of each."""

    @property
    def waves(self) -> Samples:
        return self.hum + self.tone_waves


def find_lines(grid: Grid, signal: Samples, present: Samples) -> LineFits:
    peaks = search.find_peaks(grid, signal)
    hum_power, mains_hz, mains_nats = np.zeros((3, len(signal)))
    found = LineFits(
        np.zeros_like(signal), np.zeros_like(signal), hum_power, search.find_trains(peaks), mains_hz, mains_nats
    )
    strays = _fit_hum(found, grid, signal, present, peaks, slice(None))
    if len(signal) > 1:  # one wild channel could lead the rest astray, so a channel that is ill served goes alone
        left = search.find_peaks(grid, signal - found.hum)
        for channel, strayed in enumerate(strays):
            one = slice(channel, channel + 1)
            if strayed or (search.find_mains(left.of(one), found.trains_hz[one]) or (0, 0))[1] > _HUM_LEFT_NATS:
                _fit_hum(found, grid, signal, present, peaks, one)
        agree = np.flatnonzero(abs(found.mains_hz - np.median(found.mains_hz)) < _SAME_MAINS_HZ)
        if len(signal) / 2 < len(agree) < len(signal) and strays[agree].all():  # they were led astray: try without it
            together = deepcopy(found)
            if not _fit_hum(together, grid, signal, present, peaks, agree).any():
                found = together
    candidates = np.flatnonzero(found.trains_hz == 0).tolist()
    known: dict[int, list[float]] = {channel: [] for channel in candidates if search.tallest_tone(peaks, channel, [])}
    while known:  # the tallest first, since its side lobes could pass for others
        peaks = search.find_peaks(grid, (signal - found.waves)[list(known)])
        for row, (channel, own_hz) in enumerate(list(known.items())):
            if tone_hz := search.tallest_tone(peaks, row, own_hz):
                one = np.s_[channel : channel + 1]
                rest, alone = signal[one] - found.hum[one] - found.tone_waves[one], np.ones((1, 1), bool)
                fit = fit_lines(grid, rest, present[one], tone_hz, np.ones(1, int), alone)
                found.tone_waves[one] += fit.waves
                found.tones.append((channel, fit.hz, float(fit.powers.sum())))
                own_hz.append(tone_hz)
            if not tone_hz or len(own_hz) == _MOST_TONES:
                del known[channel]
    return found


def _fit_hum(
    found: LineFits, grid: Grid, signal: Samples, present: Samples, peaks: search.Peaks, rows: search.Rows
) -> NDArray[np.bool_]:
    """Fill in the hum of some channels together. Return which of them stray from it."""
    trains_hz = found.trains_hz[rows]
    hz, nats = search.find_mains(peaks.of(rows), trains_hz) or (0.0, 0.0)
    orders = _orders(hz, grid.fs)
    allowed = np.array([~search.in_train(hz * orders, rate, peaks.seconds) for rate in trains_hz])
    if not allowed.any():  # there is no hum, or trains of pulses claim all its lines
        found.hum[rows] = found.hum_power[rows] = found.mains_nats[rows] = 0
        return np.zeros(len(trains_hz), bool)
    fit, found.mains_nats[rows] = fit_lines(grid, signal[rows], present[rows], hz, orders, allowed), nats
    found.hum[rows], found.mains_hz[rows], found.hum_power[rows] = fit.waves, fit.hz, fit.powers.sum(axis=1)
    return fit.strays


def _orders(hz: float, fs: float) -> NDArray[np.integer]:
    """The harmonics that can be told apart. Slow boards often lack a filter against aliasing, so theirs may fold."""
    orders: list[int] = []
    for order in range(1, _HARMONICS + 1):
        if order * hz < fs / 2 or (fs < 600 and order <= _FOLDED_HARMONICS):
            seen_hz, *taken_hz = search.folded(hz * np.array([order, *orders]), fs)
            if search.LOWEST_HZ < seen_hz < fs / 2 - 2 and all(abs(seen_hz - other) > 5 for other in taken_hz):
                orders.append(order)
    return np.array(orders)
