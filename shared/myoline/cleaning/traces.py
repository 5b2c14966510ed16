"""What a report needs of the signal before and after cleaning, gathered in flat memory."""

import numpy as np

from myoline.dsp.indices import SHORTEST_S, Spectrum, spectrum
from myoline.signals import Signal
from myoline.timeline.clock import Indices
from myoline.timeline.timeline import Timeline

_BINS = 600
_CLOSE_UP_S = 0.5
_STRETCH_S = 60
_STRETCH_VALUES = 1 << 22


class Traces:
    """Every array has the channels before cleaning as its first rows, and the same channels after it as the rest."""

    def __init__(self, n_channels: int, timeline: Timeline) -> None:
        fs, n_samples = timeline.fs, timeline.n_samples
        self.first_s = float(timeline.clock.times_s[0])
        self.n_channels, self.fs = n_channels, fs
        self.bin_samples = max(1, -(-n_samples // _BINS))
        shape = (2 * n_channels, -(-n_samples // self.bin_samples))
        self.lows, self.highs = np.full(shape, np.nan), np.full(shape, np.nan)
        length = min(n_samples, round(_CLOSE_UP_S * fs))
        self.close_up_start = (n_samples - length) // 2
        self.close_up = np.full((2 * n_channels, length), np.nan)
        self._stretch = round(max(2 * fs, min(_STRETCH_S * fs, _STRETCH_VALUES / n_channels / 2)))
        self._pending: list[Signal] = []
        self._hz: Signal = np.empty(0)
        self._power: Signal = np.empty(0)
        self._weight = 0

    def add(self, before: Signal, after: Signal, index: Indices) -> None:
        """`index` is the sample that each row holds."""
        index, first = np.unique(index, return_index=True)
        rows = np.vstack([before, after])[:, first]
        bins, starts = np.unique(index // self.bin_samples, return_index=True)
        self.lows[:, bins] = np.fmin(self.lows[:, bins], np.fmin.reduceat(rows, starts, axis=1))
        self.highs[:, bins] = np.fmax(self.highs[:, bins], np.fmax.reduceat(rows, starts, axis=1))
        near = (index >= self.close_up_start) & (index < self.close_up_start + self.close_up.shape[1])
        self.close_up[:, index[near] - self.close_up_start] = rows[:, near]
        self._pending.append(rows)
        if sum(part.shape[1] for part in self._pending) >= self._stretch:
            self._measure()

    def spectrum(self) -> Spectrum | None:
        """Of the whole recording. None if it is too short for one."""
        self._measure()
        if not self._weight:
            return None
        total = self._power.sum(axis=1)
        return Spectrum(self._hz, self._power / np.where(total > 0, total, 1)[:, None], total / self._weight)

    def _measure(self) -> None:
        length = sum(part.shape[1] for part in self._pending)
        if length >= (self.fs if self._weight else SHORTEST_S * self.fs):  # under a second has other bins
            part = spectrum(np.hstack(self._pending), self.fs)
            power = part.shares * part.power[:, None] * length
            self._hz, self._power = part.hz, self._power + power if self._weight else power
            self._weight += length
        self._pending = []
