"""Where a stream's recent gaps and trials lie, and what its own clock reads, for the page to draw."""

import math
from collections import deque

from myoline.timeline.gap import Gap
from myoline.wire.messages_pb2 import Chunk

_KEPT = 1024
_CLOCK_SLACK_S = 0.005  # under a column of the page's traces


class Marks:
    """Every place is a sample's index."""

    def __init__(self, fs: float) -> None:
        self.gaps: deque[tuple[int, int]] = deque(maxlen=_KEPT)
        """Each with its start and stop, which are the same if its length is unknown."""
        self.trials: deque[int] = deque(maxlen=_KEPT)
        """Where another trial, or another lap of a loop, begins."""
        self.shifts_s: deque[tuple[int, float]] = deque([(0, 0.0)], maxlen=_KEPT)
        """From each place on: what the source's own clock reads, beyond a sample's index over the rate."""
        self._fs = fs

    def add_gap(self, gap: Gap) -> None:
        goes_on = bool(self.gaps) and self.gaps[-1][1] == gap.sample
        self.gaps.append((self.gaps.pop()[0] if goes_on else gap.sample, gap.sample + gap.n_samples))

    def add(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            if chunk.new_trial:
                self.trials.append(chunk.first_sample)
            if chunk.HasField("clock_s") and math.isfinite(chunk.clock_s):
                shift_s = chunk.clock_s - chunk.first_sample / self._fs
                if abs(shift_s - self.shifts_s[-1][1]) > _CLOCK_SLACK_S:
                    self.shifts_s.append((chunk.first_sample, shift_s))
