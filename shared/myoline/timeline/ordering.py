"""What timestamps that do not rise mean: a new trial, rows sent twice, rows out of order, or only a coarse clock."""

import numpy as np
from numpy.typing import NDArray

from myoline.signals import Signal
from myoline.timeline.clock import Indices

_SHORTEST_TRIAL = 8
_FAR = 200  # samples. A clock that falls back by less, and not to its start, is only unsteady
_FARTHEST_RETURN = 2048  # samples, by which a row can come late or again
_LONGEST_PACKET = 50  # rows. More that return to the start are a trial, even if they are the same


def without_spikes(times: Signal, step: float) -> Signal:
    """A lone stamp far from both its neighbours is garbled, as that of a last line which was cut short is."""
    known = np.flatnonzero(~np.isnan(times))
    moves = np.diff(times[known]) / step - np.diff(known)
    into, out = moves[:-1], moves[1:]
    spikes = known[1:-1][(abs(into) > _FARTHEST_RETURN) & (abs(into + out) < _FAR)].tolist()
    spikes += known[-1:].tolist() * bool(len(moves) > _SHORTEST_TRIAL and moves[-1] < -_FAR)
    if spikes:
        times = times.copy()
        times[spikes] = np.nan
    return times


def find_restarts(times: Signal, prints: Signal, step: float) -> list[int]:
    """The rows at which the time starts again."""
    known = np.flatnonzero(~np.isnan(times))
    at, prints, starts = times[known] / step, prints[known], [0]
    lateness = at - known
    for i in (np.flatnonzero(np.diff(at) < -2) + 1).tolist():
        past = slice(max(starts[-1], i - 2 * _FARTHEST_RETURN), i)
        drop = min(lateness[past].min() - lateness[i], at[i - 1] - at[i] + 1)
        length = known[i] - known[starts[-1]]
        to_start = length >= _SHORTEST_TRIAL and drop >= 0.9 * length
        if not to_start and drop < _FAR:
            continue
        if at[i - 1] - at[i] < _FARTHEST_RETURN:
            order = np.argsort(at[past])
            old, coming = at[past][order], at[i : i + _FARTHEST_RETURN]
            coming = coming[np.minimum.accumulate(coming < old[-1] + 0.5)]  # until the time is new again
            nearest = np.minimum(np.searchsorted(old, coming - 0.5), len(old) - 1)
            taken = abs(old[nearest] - coming) <= 0.5
            differ = prints[past][order][nearest] != prints[i : i + len(coming)]
            goes_on = len(coming) < _LONGEST_PACKET and i + len(coming) < len(at)
            if not np.any(taken & differ) and not (to_start and taken.any() and not goes_on):
                continue
        starts.append(i)
    return known[starts[1:]].tolist()


def find_twins(times: Signal, prints: Signal, trials: Indices) -> Indices:
    """For each row, the earlier one that it repeats, or itself. Like stamps on unlike rows are only a coarse clock."""
    rows = np.arange(len(times))
    if not np.any(np.diff(times) <= 0):
        return rows
    order = np.lexsort((rows, prints, times, trials))
    same_time = (np.diff(times[order]) == 0) & (np.diff(trials[order]) == 0)
    same_row = same_time & (np.diff(prints[order]) == 0)
    distinct = len(np.unique(prints))
    is_clear = distinct >= 0.9 * (len(rows) - same_row.sum()) and same_row.mean() < 0.3  # chance makes no twins
    varies = np.mean(np.diff(prints[order])[~same_time] != 0) > 0.5 if not same_time.all() else False
    if not is_clear and not (varies and same_row.sum() >= 0.9 * same_time.sum()):
        return rows
    twins = np.empty_like(rows)
    twins[order] = order[np.maximum.accumulate(np.where(np.append(False, same_row), 0, rows))]
    return twins


def in_time_order(rows: Indices, times: Signal, trials: Indices, step: float) -> Indices:
    """Sort the rows, if their stamps then tick evenly. If they do not, it is the stamps that are out of order."""
    within: NDArray[np.bool_] = np.diff(trials[rows]) == 0
    if np.isnan(times[rows]).any() or not np.any(np.diff(times[rows])[within] < 0):
        return rows
    ordered = rows[np.lexsort((times[rows], trials[rows]))]
    ticks = np.diff(times[ordered])[within] / step
    return ordered if ticks.min() > 0.6 and np.mean(abs(ticks - np.round(ticks)) < 0.25) > 0.85 else rows
