"""From a stretch of rows' stamps and counts to their places among the samples. Files and live sources share it."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myoline.signals import Signal
from myoline.timeline import ordering
from myoline.timeline.clock import Indices
from myoline.timeline.counter import Counter
from myoline.timeline.stamps import Losses, find_losses, pace, tick

LARGEST_STAMP = 1e20
"""Past any clock; sums of squares stay finite."""
_BACKWARDS = 4  # samples; jitter steps back by less


@dataclass(eq=False)
class Placing:
    """Arrays have a value for each row."""

    samples: Indices
    """Counted from the first row's. Trials follow one another."""
    by_stamps: NDArray[np.bool_]
    """Whether it is the stamps that show a loss before it."""
    prompt: NDArray[np.bool_]
    """Whether its stamp says when it was taken."""
    backwards: NDArray[np.bool_]
    """Whether its stamp is well before the last one, though the row is new and in order."""
    restarts: list[int] = field(default_factory=list)
    step: float | None = None
    is_even: bool = True
    slack: float = 0.5


def fingerprints(values: Signal) -> Signal:
    """One number for each row of channels x rows. Rows that are equal get the same, and others hardly ever do."""
    prints = np.zeros(values.shape[1])
    with np.errstate(all="ignore"):
        for number, channel in enumerate(values[:: 1 + len(values) // 16]):
            prints += np.nan_to_num(channel.astype(float), nan=0.123, posinf=0.456, neginf=0.789) * np.sqrt(number + 2)
    return np.nan_to_num(prints)


def place(stamps: Signal, counts: Signal, prints: Signal, counter: Counter | None, expected: float | None) -> Placing:
    """A counter outranks the stamps, but is blind to whole turns. Stamps that a source lacks are NaN.

    `expected` is the step of the stamps that the source states, if it does.
    """
    n = len(stamps)
    advances = counter.advances(counts, prints) if counter and n > 1 else np.ones(max(n - 1, 0), np.int64)
    placing = Placing(np.cumsum(np.append(0, advances))[:n], *np.zeros((3, n), bool))
    times = np.where(abs(stamps) < LARGEST_STAMP, stamps, np.nan)
    known = np.flatnonzero(~np.isnan(times))
    if len(known) < 2 or not np.any(np.diff(times[known]) > 1e-12):
        return placing
    times -= np.median(times[known[:3]])
    steps = np.diff(times[known]) / np.diff(known)
    usual = pace(np.maximum(steps, 0), np.ones(len(steps))) or float(np.mean(np.maximum(steps, 0)))
    fine = tick(steps[steps > 1e-12]) or usual
    step = fine if fine > usual / 20 else usual
    times = ordering.without_spikes(times, step)
    placing.restarts = ordering.find_restarts(times, prints, step)
    trials = np.searchsorted(placing.restarts, np.arange(n), side="right")
    advances[np.array(placing.restarts, int) - 1] = 1
    # A column that never wraps or skips may only number the rows, so it vouches for little.
    if counter and (counter.modulus or np.any(advances != 1)):
        samples, kept, twins = np.unique(_by_trial(np.cumsum(np.append(0, advances)), trials), True, True)
        twins = kept[twins]
    else:
        twins = ordering.find_twins(times, prints, trials)
        kept = ordering.in_time_order(np.flatnonzero(twins == np.arange(n)), times, trials, step)
        samples = np.arange(len(kept))
    samples = samples + _add_stamps(placing, kept, samples, times, trials, counter, expected)
    placing.samples[kept] = samples
    placing.samples = placing.samples[twins] - placing.samples[0]
    return placing


def _by_trial(samples: Indices, trials: Indices) -> Indices:
    """Start each trial just after the latest sample of the one before it."""
    starts = np.flatnonzero(np.diff(trials, prepend=-1))
    low, high = np.minimum.reduceat(samples, starts), np.maximum.reduceat(samples, starts)
    return samples + (np.cumsum(np.append(0, high - low + 1))[:-1] - low)[trials]


def _add_stamps(
    placing: Placing,
    kept: Indices,
    samples: Indices,
    times: Signal,
    trials: Indices,
    counter: Counter | None,
    expected: float | None,
) -> Indices:
    """Note what the stamps of the `kept` rows show. Return how many more samples were lost before each."""
    stamped = np.flatnonzero(~np.isnan(times[kept]))
    within = np.diff(trials[kept[stamped]]) == 0
    before, after = stamped[:-1][within], stamped[1:][within]
    moves, more = times[kept[after]] - times[kept[before]], np.zeros(len(kept), np.int64)
    losses = find_losses(moves, (samples[after] - samples[before]).astype(float), expected) if len(moves) else None
    if losses:
        more[after] = _beside_counter(losses, counter) if counter else losses.lost
        placing.step, placing.is_even, placing.slack = losses.step, losses.is_even, losses.slack
        placing.by_stamps[kept] = more > 0
        placing.prompt[kept[after]] = losses.is_even
        placing.prompt[kept[before]] = losses.prompt
        placing.backwards[kept[after]] = (moves < -_BACKWARDS * losses.step) & (kept[after] == kept[before] + 1)
        placing.backwards[kept[after]] &= np.append(True, kept[after] > np.maximum.accumulate(kept[before]))[1:]
    return np.cumsum(more)


def _beside_counter(losses: Losses, counter: Counter) -> Indices:
    lost = losses.lost
    if not counter.turn:
        return lost if losses.is_even else np.where(lost > 8 + 4 * losses.slack, lost, 0)
    turns = np.round(lost / counter.turn).astype(np.int64) * counter.turn
    is_whole = abs(lost - turns) <= max(2 * losses.slack, 0.1 * counter.turn)
    return np.where(is_whole | (turns == 0), turns, lost)
