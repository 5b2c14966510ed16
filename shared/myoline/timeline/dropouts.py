"""Losses that a wireless receiver hid, by filling in zeros or by holding the last value.

A run of equal values is filler if chance could not give it, to judge by how the channel has moved so far. So a coarse
converter on a quiet muscle has none, nor has a channel that is flat, railed or sampled more slowly than its file.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import as_argument, helper, lean_kernel
from myoline.signals import Signal

_SHORTEST_S, _SHORTEST = 0.02, 4  # a briefer run does less harm where it is than a hole would
_UNLIKELY = np.log(1e-12)
_LIVELY = 64  # changes that a channel must have made before it is judged
_RECENT, _USUAL = 16.0, 256.0  # samples behind the size of a step, and behind the level and the share of repeats
_ON_OFFSET = 10.0  # times the signal's usual swing. From that far, even a single 0 is filler
_FEW_LEVELS = 256
_FIELDS = "last run changes step finest repeats most_repeats level swing low high is_filler lead"
_STATE = np.dtype((np.record, [(name, "f8") for name in _FIELDS.split()]))


class DropoutFinder:
    """The answer is the same however the stream is cut into chunks."""

    def __init__(self, fs: float, n_channels: int) -> None:
        self._shortest = max(_SHORTEST, round(_SHORTEST_S * fs))
        self._state = np.zeros(n_channels, _STATE)
        for name, value in ("finest", np.inf), ("low", np.inf), ("high", -np.inf), ("last", np.nan):
            self._state[name] = value
        self.has_filler = np.zeros(n_channels, bool)
        """The channels in which some has been found so far."""

    def lengths(self, samples: Signal) -> NDArray[np.int32]:
        """For each sample that is known to be filler, the length of its run so far; else 0."""
        lengths = np.zeros(samples.shape, np.int32)
        _lengths(
            as_argument(samples.astype(np.float64, copy=False)), self._state, self._shortest, lengths, self.has_filler
        )
        return lengths

    def masked(self, samples: NDArray[Any]) -> NDArray[Any]:
        """The samples, with NaN from where a run is known to be filler."""
        lengths = self.lengths(samples)
        return np.where(lengths, np.nan, samples) if self.has_filler.any() and lengths.any() else samples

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
        on_offset = (state["changes"] >= _LIVELY) & (abs(state["level"]) > _ON_OFFSET * state["swing"])
        return np.where(on_offset, state["lead"], 0).astype(np.int64)


@lean_kernel(fastmath=False)
def _lengths(
    samples: Signal, states: NDArray[Any], shortest: int, lengths: NDArray[np.int32], has_filler: NDArray[np.bool_]
) -> None:
    for channel in range(len(samples)):
        own = states[channel]
        for i in range(samples.shape[1]):
            value = samples[channel, i]
            if not math.isfinite(value):
                own.run = 0
            elif value == own.last:
                own.run += 1
                own.is_filler = own.is_filler or (own.run >= shortest and _is_unlikely(own))
            else:
                _change(own, value)
            if own.is_filler:
                lengths[channel, i], has_filler[channel] = min(own.run, 2.0**31 - 1), True


@helper(fastmath=False)
def _change(own: Any, value: float) -> None:
    """Close the run that ends here, and start another."""
    last, was_filler = own.last, own.is_filler
    if not own.changes and last == 0:
        own.lead = own.run
    is_far = abs(own.level) > _ON_OFFSET * own.swing and abs(last) > 0.5 * abs(own.level)
    own.is_filler = value == 0 and is_far and own.changes >= _LIVELY
    if not (was_filler or math.isnan(last) or (last == 0 and not own.changes)):
        own.changes += 1
        usual = max(1 / own.changes, 1 / _USUAL)
        if own.run > 1 and own.changes > 1:
            own.repeats = 1 - (1 - own.repeats) * (1 - usual) ** (own.run - 1)
        own.repeats *= 1 - usual
        own.most_repeats = max(own.most_repeats, own.repeats) if own.changes > _RECENT else 0.0
        own.level += (last - own.level) * usual
        own.swing += (abs(last - own.level) - own.swing) * usual
        own.low, own.high = min(own.low, last), max(own.high, last)
        if value != 0:
            own.step += (abs(value - last) - own.step) * max(usual, 1 / _RECENT)
            own.finest = min(own.finest, abs(value - last))
    own.last, own.run = value, 1


@helper(fastmath=False)
def _is_unlikely(own: Any) -> bool:
    value, finest = own.last, own.finest
    if own.changes < _LIVELY or value <= own.low or value >= own.high:  # a rail
        return False
    chance = max(own.repeats, finest / (2 * own.step))
    if abs(value - own.level) <= 2 * finest + 0.3 * own.swing:  # where a muscle rests
        if own.high - own.low < _FEW_LEVELS * finest:
            return False
        chance = max(chance, own.most_repeats)
    return chance < 0.4 and (own.run - 1) * math.log(chance) < _UNLIKELY
