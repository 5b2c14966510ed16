"""The reward-classifier's opinion of each channel. It needs no truth."""

import numpy as np
from numpy.typing import NDArray

from myoline.scoring.recent import Recent
from myoline.scoring.totals import Totals
from myoline.wire.messages_pb2 import Chunk

POOR = 0.5
_SECONDS = 3


class Quality:
    def __init__(self, fs: float, totals: Totals) -> None:
        self._totals, self._recent = totals, Recent(fs, _SECONDS)

    def add(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            for verdict in chunk.reward.verdicts[:]:
                probability = np.array(verdict.clean_probability[:])
                judged = np.isfinite(probability)
                n_judged = int(judged.sum())
                n_clean = int(np.count_nonzero(judged & (np.array(verdict.rewards[:]) > 0)))
                self._totals.verdicts.update(clean=n_clean, noisy=n_judged - n_clean, unjudged=len(judged) - n_judged)
                quality = np.where(judged, probability, 0).clip(0, 1)
                self._recent.add(chunk.first_sample, np.array([quality, np.ones(len(quality))]))

    def recent(self, sample: int) -> NDArray[np.float64] | None:
        """Each channel's mean probability of being clean. A flat or missing segment counts as 0."""
        sums = self._recent.total(sample)
        return None if sums is None else sums[0] / sums[1]
