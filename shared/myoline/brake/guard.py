"""When a brake detector must not trust its input."""

import numpy as np
from numpy.typing import NDArray

from myoline.brake.frames import Blocks, continued
from myoline.brake.settings import Limits
from myoline.dsp.batching import Stackable

STARTING = "starting up"
STALE = "the input is older than its deadline"
STRONG = 3
"""The place of that sign among those that `Signs` finds."""
_GAP = "a gap in the input"
_WEAK = "every channel is flat, or far weaker than in training (check the units)"
_SETTLING_STEPS = 30  # for the filter's answer to a jump to die away


class Signs(Stackable):
    """Finds the signs of a fault in each step."""

    ROWS = ("_recent",)

    def __init__(self, limits: Limits, n_channels: int) -> None:
        self._run = limits.rail_samples
        self._resolution, self._rail_jump = np.array(limits.resolution)[:, None], np.array(limits.rail_jump)[:, None]
        self._weakest, self._strongest = np.array(limits.weakest)[:, None], np.array(limits.strongest)[:, None]
        self._recent = np.full((1, n_channels, self._run + 1), np.nan)

    def process(self, blocks: Blocks) -> NDArray[np.bool_]:
        """Return streams x steps x (missing, railed, still, strong, all are weak) x channels."""
        n_streams, n_steps, n_channels, hop = blocks.shape
        run, by_step = self._run, (n_streams, n_channels, n_steps, hop)
        samples = continued(self._recent, blocks)
        self._recent = samples[..., -run - 1 :]
        change = np.abs(samples[..., 1:] - samples[..., :-1])
        n_still = np.cumsum(change < self._resolution, axis=2)
        # A muscle's signal never stops dead after a fast swing; an amplifier at its rail does.
        hits_rail = (n_still[..., run:] - n_still[..., :-run] == run) & (change[..., :-run] > self._rail_jump)
        changes = change[..., run:].reshape(by_step)
        largest = changes.max(axis=3)
        signs = np.empty((5, n_streams, n_channels, n_steps), bool)
        signs[0] = np.isnan(blocks.sum(axis=3)).swapaxes(1, 2)
        signs[1] = hits_rail.reshape(by_step).any(axis=3)
        signs[2] = largest < self._resolution
        signs[4] = (largest < self._weakest).all(axis=1, keepdims=True)
        if np.isnan(largest).any():  # a missing sample must not hide a wild one just after it
            largest = np.fmax.reduce(changes, axis=3)
        signs[STRONG] = largest > self._strongest
        return signs.transpose(1, 3, 0, 2)


class Guard:
    """Gives each step a reason to distrust it, or none. A fault is distrusted until no window holds it any more."""

    def __init__(self, limits: Limits, channels: list[str], span: int) -> None:
        self._flat_steps = limits.flat_steps
        self._channels = channels
        self._flat_for: NDArray[np.integer] | int = 0
        self._recovery_steps = self._wait = span + _SETTLING_STEPS
        self._reason = STARTING

    def process(self, signs: NDArray[np.bool_]) -> list[str]:
        """Take what `Signs` found in this stream."""
        if not (self._wait or signs.any()):
            self._flat_for = 0
            return [""] * len(signs)
        reasons = []
        for step, suspect in enumerate(signs.any(axis=(1, 2)).flat):
            self._flat_for = (self._flat_for + 1) * signs[step, 2] if suspect else 0
            fault = self._fault(signs[step]) if suspect else ""
            if fault:
                self._wait, self._reason = self._recovery_steps, f"recovering: {fault}"
            elif self._wait:
                self._wait -= 1
                fault = self._reason
            reasons.append(fault)
        return reasons

    def _fault(self, signs: NDArray[np.bool_]) -> str:
        missing, railed, _, strong, weak = signs
        stuck = railed | (self._flat_for >= self._flat_steps)
        if missing.all():
            return _GAP
        if missing.any():
            return f"{self._channels[missing.argmax()]} is missing samples"
        if stuck.any():
            return f"{self._channels[stuck.argmax()]} is flat or railed"
        if strong.any():
            return f"{self._channels[strong.argmax()]} is railed, or far stronger than in training (check the units)"
        return _WEAK if weak[0] else ""
