"""Losses that a wireless receiver hid, by filling in zeros or by holding the last value.

A run of equal values is filler if chance could not give it, to judge by how the channel has moved so far. So a coarse
converter on a quiet muscle has none, nor has a channel that is flat, railed or sampled more slowly than its file.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import kernel
from myoline.signals import Signal

_SHORTEST_S, _SHORTEST = 0.02, 4  # a briefer run does less harm where it is than a hole would
_UNLIKELY = np.log(1e-12)
_LIVELY = 64  # changes that a channel must have made before it is judged
_RECENT, _USUAL = 16.0, 256.0  # samples behind the size of a step, and behind the level and the share of repeats
_ON_OFFSET = 10.0  # times the signal's usual swing. From that far, even a single 0 is filler
_FEW_LEVELS = 256
LAST, RUN, CHANGES, STEP, FINEST, REPEATS, MOST_REPEATS, LEVEL, SWING, LOW, HIGH, IS_FILLER, LEAD = range(13)


class DropoutFinder:
    """The answer is the same however the stream is cut into chunks."""

    def __init__(self, fs: float, n_channels: int) -> None:
        self._shortest = max(_SHORTEST, round(_SHORTEST_S * fs))
        self._state = np.zeros((n_channels, LEAD + 1))
        self._state[:, [FINEST, LOW]], self._state[:, HIGH], self._state[:, LAST] = np.inf, -np.inf, np.nan

    def lengths(self, samples: Signal) -> NDArray[np.int32]:
        """For each sample that is known to be filler, the length of its run so far; else 0."""
        return _lengths(np.require(samples, np.float64, ("C", "W")), self._state, self._shortest)

    def masked(self, samples: NDArray[Any]) -> NDArray[Any]:
        """The samples, with NaN from where a run is known to be filler."""
        lengths = self.lengths(samples)
        return np.where(lengths, np.nan, samples) if lengths.any() else samples

    def runs(self, samples: Signal) -> NDArray[np.int64]:
        """The channel, start and stop of each run that is known by the end of these samples. It may start before."""
        lengths = self.lengths(samples)
        if not lengths.any():
            return np.zeros((0, 3), np.int64)
        channels, lasts = np.nonzero((lengths > 0) & (np.diff(lengths, append=0) <= 0))
        return np.stack([channels, lasts + 1 - lengths[channels, lasts], lasts + 1], axis=1)

    def leads(self) -> NDArray[np.int64]:
        """For each channel that rides on an offset, the zeros before its first sample."""
        state = self._state
        on_offset = (state[:, CHANGES] >= _LIVELY) & (abs(state[:, LEVEL]) > _ON_OFFSET * state[:, SWING])
        return np.where(on_offset, state[:, LEAD], 0).astype(np.int64)


@kernel(error_model="numpy")
def _lengths(samples: Signal, states: Signal, shortest: int) -> NDArray[np.int32]:
    lengths = np.zeros(samples.shape, np.int32)
    for channel in range(len(samples)):
        own = states[channel]
        for i in range(samples.shape[1]):
            value = samples[channel, i]
            if not np.isfinite(value):
                own[RUN] = 0
            elif value == own[LAST]:
                own[RUN] += 1
                own[IS_FILLER] = own[IS_FILLER] or (own[RUN] >= shortest and _is_unlikely(own))
            else:
                _change(own, value)
            if own[IS_FILLER]:
                lengths[channel, i] = min(own[RUN], 2**31 - 1)
    return lengths


@kernel(error_model="numpy", inline="always")
def _change(own: Signal, value: float) -> None:
    """Close the run that ends here, and start another."""
    last, was_filler = own[LAST], own[IS_FILLER]
    if not own[CHANGES] and last == 0:
        own[LEAD] = own[RUN]
    is_far = abs(own[LEVEL]) > _ON_OFFSET * own[SWING] and abs(last) > 0.5 * abs(own[LEVEL])
    own[IS_FILLER] = value == 0 and is_far and own[CHANGES] >= _LIVELY
    if not (was_filler or np.isnan(last) or (last == 0 and not own[CHANGES])):
        own[CHANGES] += 1
        usual = max(1 / own[CHANGES], 1 / _USUAL)
        if own[RUN] > 1 and own[CHANGES] > 1:
            own[REPEATS] = 1 - (1 - own[REPEATS]) * (1 - usual) ** (own[RUN] - 1)
        own[REPEATS] *= 1 - usual
        own[MOST_REPEATS] = max(own[MOST_REPEATS], own[REPEATS]) if own[CHANGES] > _RECENT else 0.0
        own[LEVEL] += (last - own[LEVEL]) * usual
        own[SWING] += (abs(last - own[LEVEL]) - own[SWING]) * usual
        own[LOW], own[HIGH] = min(own[LOW], last), max(own[HIGH], last)
        if value != 0:
            own[STEP] += (abs(value - last) - own[STEP]) * max(usual, 1 / _RECENT)
            own[FINEST] = min(own[FINEST], abs(value - last))
    own[LAST], own[RUN] = value, 1


@kernel(error_model="numpy")
def _is_unlikely(own: Signal) -> bool:
    value, finest = own[LAST], own[FINEST]
    if own[CHANGES] < _LIVELY or value <= own[LOW] or value >= own[HIGH]:  # a rail
        return False
    chance = max(own[REPEATS], finest / (2 * own[STEP]))
    if abs(value - own[LEVEL]) <= 2 * finest + 0.3 * own[SWING]:  # where a muscle rests
        if own[HIGH] - own[LOW] < _FEW_LEVELS * finest:
            return False
        chance = max(chance, own[MOST_REPEATS])
    return bool(chance < 0.4 and (own[RUN] - 1) * np.log(chance) < _UNLIKELY)
