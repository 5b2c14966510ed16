"""The timeline of a live source. It judges the latest rows as a file's are judged, and waits a little when in doubt."""

import math
from dataclasses import dataclass

import numpy as np

from myoline.signals import Signal
from myoline.timeline.clock import Indices
from myoline.timeline.counter import Counter
from myoline.timeline.placing import Placing, fingerprints, place
from myoline.timeline.stamps import RATE_AGREEMENT

SKIPPED = "the source skipped samples"
_WAIT_S = (0.2, 1.5)  # for a jump to be made up or a hole to be filled: the least, to which two deliveries are added
_HISTORY_S, _HISTORY_ROWS = 5.0, 6000
_FIRST_ROWS = 128  # uneven stamps say little before there are this many
_JUDGE_S, _REVIEW_S = 0.03, 1.0  # between judgements while rows wait, and while nothing is amiss
_UNITS = {1e3: "milliseconds", 1e6: "microseconds", 1e9: "nanoseconds"}


@dataclass(frozen=True)
class Lost:
    """Samples that the device did not deliver; 0 if their number is unknown."""

    n_samples: int
    reason: str


class LiveTimeline:
    """For one connection. `now` is in seconds on any steady clock. `notes` gains a warning of each kind, by kind."""

    def __init__(self, fs: float, counter: Counter | None = None) -> None:
        self._fs, self._counter, self._step = fs, counter, 1 / fs
        self._rows: Signal = np.zeros((4, 0))  # the stamps, counts, prints and arrivals of the history and the held
        self._given: Indices = np.zeros(0, np.int64)  # for each row of the history, the sample that it was given
        self._held: list[Signal] = []
        self._next = 0
        self._in_doubt, self._judged_at = False, -math.inf
        self._heard_at: float | None = None
        self.delivery_s = 0.0
        """The longest recent wait for a delivery."""
        self.notes: dict[str, str] = {}

    @np.errstate(invalid="ignore")
    def add(self, samples: Signal, stamps: Signal, counts: Signal | None, now: float) -> None:
        """Take channels x at least one row."""
        new = np.array(np.broadcast_arrays(stamps, np.nan if counts is None else counts, fingerprints(samples), now))
        joined = np.hstack([self._rows[:, -1:], new])
        self._in_doubt |= not np.all(abs(np.diff(joined[0]) / self._step - 1) < 0.5)
        if counter := self._counter:
            self._in_doubt |= bool(np.any(np.diff(joined[1]) % (counter.modulus or math.inf) != counter.step))
        waited_s = min(now - (now if self._heard_at is None else self._heard_at), samples.shape[1] / self._fs * 2)
        self.delivery_s, self._heard_at = max(waited_s, samples.shape[1] / self._fs, 0.99 * self.delivery_s), now
        self._rows = np.hstack([self._rows, new])
        self._held.append(samples)

    def take(self, now: float) -> list[Signal | Lost]:
        """Return what is settled, in order. With `now` at infinity, that is everything."""
        n_old, n_rows = len(self._given), self._rows.shape[1]
        if n_old == n_rows or (self._in_doubt and now - self._judged_at < _JUDGE_S):
            return []
        if self._in_doubt and n_rows < _FIRST_ROWS and now - self._rows[3, 0] < _WAIT_S[1]:
            return []
        samples, count = self._next + np.arange(n_rows - n_old), n_rows - n_old
        if self._in_doubt or now - self._judged_at > _REVIEW_S:
            self._judged_at = now if now < math.inf else self._judged_at
            samples = self._judged()
            count = self._settled(samples, now)
            self._in_doubt = count < len(samples)
        held = np.hstack(self._held)
        self._held, self._given = [held[:, count:]], np.append(self._given, samples[:count])
        unused = max(0, len(self._given) - max(_HISTORY_ROWS // 4, min(round(_HISTORY_S * self._fs), _HISTORY_ROWS)))
        self._rows, self._given = self._rows[:, unused:], self._given[unused:]
        return self._in_order(held[:, :count], samples[:count])

    @property
    def _wait_s(self) -> float:
        return min(_WAIT_S[0] + 2 * self.delivery_s, _WAIT_S[1])

    def _judged(self) -> Indices:
        """The samples of the rows that are held."""
        n_old, (stamps, counts, prints, _) = len(self._given), self._rows
        placing = place(stamps, counts, prints, self._counter, self._step)
        self._review(placing)
        if not n_old:
            return placing.samples - placing.samples.min()
        shifts = self._given - placing.samples[:n_old]
        samples = placing.samples[n_old:] + shifts[self._given.argmax()]
        # Uneven stamps can show a small loss only after its rows have gone on. It is then counted late.
        first, aged = n_old // 3, max(n_old // 3, n_old - 1 - round(2 * self._wait_s * self._fs))
        if (owed := int(shifts[first] - max(shifts[aged], shifts[-1]))) > 1 + placing.slack:
            self.notes["late"] = "A loss showed only later in the uneven timestamps, so its gap is marked late."
            self._given = placing.samples[:n_old] + shifts[-1] + owed
            samples += owed
        return samples

    def _settled(self, samples: Indices, now: float) -> int:
        """How many of the held rows may go: those before the first jump ahead that is still young."""
        reached = np.maximum.accumulate(np.append(self._next - 1, samples))
        arrivals = self._rows[3, len(self._given) :]
        young = (arrivals[-1] - arrivals < self._wait_s) & (now - arrivals < _WAIT_S[1])  # silence makes nothing up
        for row in np.flatnonzero((np.diff(reached) > 1) & young).tolist():
            if (
                len(np.unique(samples[(samples > reached[row]) & (samples <= samples[row])]))
                < samples[row] - reached[row]
            ):
                break
        else:
            return len(samples)
        while row and samples[:row].max() > samples[row:].min() >= self._next:  # nor may a row go before an earlier one
            row -= 1
        return row

    def _in_order(self, rows: Signal, samples: Indices) -> list[Signal | Lost]:
        if len(samples) and samples[0] == self._next and np.all(np.diff(samples) == 1):
            self._next += len(samples)
            return [rows]
        if np.any(np.diff(samples, prepend=self._next - 1) <= 0):
            self.notes["order"] = "Samples came twice or out of order. Each is taken once, in its place if in time."
        samples, first = np.unique(samples, return_index=True)
        rows, samples = rows[:, first[samples >= self._next]], samples[samples >= self._next]
        items: list[Signal | Lost] = []
        for run in filter(len, np.split(np.arange(len(samples)), np.flatnonzero(np.diff(samples) > 1) + 1)):
            lost, self._next = int(samples[run[0]]) - self._next, int(samples[run[-1]]) + 1
            items += [Lost(lost, SKIPPED), rows[:, run]] if lost else [rows[:, run]]
        return items

    def _review(self, placing: Placing) -> None:
        if placing.restarts or placing.backwards.any():
            self.notes["backwards"] = "The timestamps go backwards. The samples are taken in the order that they come."
        if not placing.step or len(placing.samples) < min(2 * self._fs, _HISTORY_ROWS / 2):
            return
        unit = 1e3 ** round(math.log(placing.step * self._fs, 1e3))
        self._step = unit / self._fs
        if unit in _UNITS:
            self.notes["unit"] = f"The timestamps seem to be in {_UNITS[unit]}, not seconds, and are read so."
        if abs(unit / placing.step / self._fs - 1) > RATE_AGREEMENT + 3 * placing.slack / len(placing.samples):
            self._step, hz = placing.step, f"{unit / placing.step:.4g}"
            advice = f"If the timestamps are right, pass --fs {hz}."
            self.notes["rate"] = f"The rate is stated as {self._fs:g} Hz, but the timestamps give {hz} Hz. {advice}"
