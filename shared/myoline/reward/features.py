"""What the clean-or-noisy classifiers see of a segment. No feature depends on the signal's units."""

import numpy as np

from myoline.dsp.batching import Stackable, batched
from myoline.dsp.indices import INDICES, centred, indices, ratio_db, spectrum
from myoline.signals import Signal

ACTION_FEATURES = (*INDICES, "offset", "removed")
MEMORY_SEGMENTS = 20
_BANDS_HZ = ((0, 5), (5, 13), (13, 23), (23, 43), (43, 91), (91, 201), (201, 401))
_FLOOR_RISE = 10 ** (0.25 / 10)  # a segment, so that the quietest level is forgotten at 0.5 dB a second


def action_features(segments: Signal, noisy: Signal, fs: float) -> Signal:
    """Rows x `ACTION_FEATURES`, for the classifiers of `supdqn`'s actions. A row without power holds NaN.

    The indices ignore a segment's mean, so they miss a slow swing that the wrong filter has left in. And a resting
    muscle looks like white noise however well it was filtered, so only the power taken out of `noisy` tells there.
    """
    seen, present = spectrum(segments, fs), np.isfinite(segments)
    mean = np.sum(segments, axis=1, where=present) / np.maximum(present.sum(axis=1), 1)
    removed, kept = (np.sum(centred(rows) ** 2, axis=1) for rows in (noisy - segments, segments))
    return np.column_stack([indices(seen), ratio_db(mean**2, seen.power), ratio_db(removed, kept)])


class RecentPower(Stackable):
    """Each channel's mean power over about the last ten seconds in which it had any."""

    ROWS = ("_mean", "count")

    def __init__(self, n_channels: int) -> None:
        self._mean = np.zeros(n_channels)
        self.count = np.zeros(n_channels)

    def next(self, power: Signal) -> Signal:
        self.count = np.minimum(self.count + (power > 0), MEMORY_SEGMENTS)
        self._mean = self._mean + (power > 0) * (power - self._mean) / np.maximum(self.count, 1)
        return self._mean


class GeneralFeatures(Stackable):
    """By its spectrum alone a resting muscle is white noise, so these add its level against the recent past."""

    ROWS = ("_recent", "_quietest")

    def __init__(self, fs: float, n_channels: int) -> None:
        self.batch_key = self._fs = fs
        self._recent = RecentPower(n_channels)
        self._quietest = np.full(n_channels, np.inf)

    @batched
    def next(self, segment: Signal) -> Signal:
        """Return channels x features for the stream's next segment. A channel without power holds NaN."""
        seen = spectrum(segment, self._fs)
        recent = self._recent.next(seen.power)
        self._quietest = np.minimum(self._quietest * _FLOOR_RISE, np.where(seen.power > 0, seen.power, np.inf))
        squares = centred(segment) ** 2
        around_mains = seen.shares[:, seen.band(40, 70)]
        columns = [
            *(ratio_db(seen.shares[:, seen.band(*band)].sum(axis=1), 1.0) for band in _BANDS_HZ),
            ratio_db(around_mains.max(axis=1), np.median(around_mains, axis=1)),
            ratio_db(np.mean(squares**2, axis=1), squares.mean(axis=1) ** 2),  # kurtosis, which a heartbeat raises
            ratio_db(seen.power, recent),
            ratio_db(recent, self._quietest),
            self._recent.count,
            np.full(len(segment), np.log2(seen.hz[-1])),
        ]
        return np.column_stack([indices(seen), *columns])
