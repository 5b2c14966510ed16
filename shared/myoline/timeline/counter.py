"""What a sample or packet counter says. It may wrap, count in twos, or count packets of several rows."""

from dataclasses import dataclass

import numpy as np

from myoline.signals import Signal
from myoline.timeline.clock import Indices

_CHECKED_ROWS = 8
_LOOK_BACK = 2048
_ROUND_RANGES = (100, 200, 1000, 10_000)


@dataclass(frozen=True)
class Counter:
    step: int
    modulus: int
    """After how many counts it wraps; 0 if it does not."""
    rows_a_count: int = 1

    @property
    def turn(self) -> int:
        """In samples. A loss of whole turns does not show."""
        return self.modulus // self.step * self.rows_a_count

    def advances(self, counts: Signal, prints: Signal) -> Indices:
        """For each row but the first, how many samples after the row before it it was taken.

        Rows with equal values have equal `prints`, which tells a row that was sent twice from a turn of the counter.
        """
        known = np.flatnonzero(np.abs(counts) < 2**53)
        moves, per = np.diff(counts[known]).astype(np.int64), self.rows_a_count
        if self.modulus:
            moves = (moves + self.modulus // 2 - 1) % self.modulus - self.modulus // 2 + 1
        moves //= self.step
        advances = np.ones(len(counts) - 1, np.int64)
        stuck = np.flatnonzero(moves == 0)
        again = stuck[(known[stuck + 1] >= per) & (prints[known[stuck + 1]] == prints[known[stuck + 1] - per])]
        changes = np.flatnonzero(moves)
        lengths = np.diff(known[changes + 1], prepend=0)
        if per == 1:
            advances[known[changes + 1] - 1] = moves[changes] - np.diff(known)[changes] + 1
            advances[known[again + 1] - 1] = 0
        elif len(changes):
            short = np.where(np.mean(lengths == per) > 0.8, np.maximum(per - lengths, 0), 0) * (
                np.arange(len(lengths)) > 0
            )
            advances[known[changes + 1] - 1] = 1 + (moves[changes] - 1) * per + short
            seconds = known[changes + 1][lengths == 2 * per] - per  # where a packet may come a second time
            advances[np.intersect1d(seconds, known[again + 1]) - 1] = 1 - per
        return self._without_false_returns(advances, prints)

    def _without_false_returns(self, advances: Indices, prints: Signal) -> Indices:
        """A step back must land on samples that are missing, or that these rows repeat. Else it is a long loss."""
        for i in np.flatnonzero(advances < 0).tolist():
            first = max(0, i - _LOOK_BACK)
            slots = np.append(0, np.cumsum(advances[first : i + _CHECKED_ROWS]))
            (before, after), (old, new) = (np.split(x, [i + 1 - first]) for x in (slots, prints[first:][: len(slots)]))
            after, new = (x[np.minimum.accumulate(after <= before.max())] for x in (after, new))
            clashes = (before == after[:, None]) & (old != new[:, None])
            if clashes.any() or after[0] < before.min() - max(_CHECKED_ROWS, len(before) * (len(before) < 64)):
                advances[i] = advances[i] + self.turn if self.modulus else 1
        return advances


def counts_up(values: Signal) -> bool:
    """Whether nearly every value is the one before it plus one."""
    with np.errstate(over="ignore"):
        return len(values) > 1 and bool(np.mean(np.diff(values) == 1) >= 0.8)


def find_counter(values: Signal, prints: Signal) -> Counter | None:
    """How a column counts, or None if it does not."""
    known = np.abs(values) < 2**53
    counts = values[known]
    moves = np.diff(counts)
    forward = moves[moves > 0]
    if len(forward) < 2 or np.any(counts != np.round(counts)):
        return None
    sizes, times = np.unique(forward.astype(np.int64), return_counts=True)
    step = int(np.gcd.reduce(sizes[times >= 0.1 * times.max()]))
    span = np.ptp(counts) + step
    falls = moves[moves < -span / 2]
    # A counter moves on by a small part of its range. Whatever else this is moves back as readily.
    if len(forward) < 0.7 * (np.count_nonzero(moves) - len(falls)) or np.median(forward) > max(step, float(span) / 6):
        return None
    lengths = np.diff(np.flatnonzero(known)[np.flatnonzero(moves)])  # rows that share a count
    resent = np.mean(np.diff(prints[known])[moves == 0] == 0) > 0.9 if np.any(moves == 0) else True
    per = 1 if resent and np.mean(lengths == np.median(lengths)) < 0.9 else max(1, round(float(np.median(lengths))))
    return Counter(step, _modulus(counts, falls, step), per if np.any(moves == 0) else 1)


def _modulus(counts: Signal, falls: Signal, step: int) -> int:
    if not len(falls):
        return 0
    sizes, times = np.unique(falls, return_counts=True)
    span, top = int(np.ptp(counts)) + step, max(counts.max(), 1.0)
    if times[0] > 1 and times[0] >= 0.5 * len(falls) and step - sizes[0] == span:
        return span
    if top in _ROUND_RANGES or top + step in _ROUND_RANGES:
        return span
    power = 2 ** int(np.ceil(np.log2(top + 1)))
    return power if top >= 0.75 * power else 0
