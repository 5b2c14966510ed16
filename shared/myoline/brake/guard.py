"""When a brake detector must not trust its input."""

import numpy as np

from myoline.brake.frames import Blocks
from myoline.brake.settings import Limits

STARTING = "starting up"
STALE = "the input is older than its deadline"
_GAP = "a gap in the input"
_WEAK = "every channel is flat, or far weaker than in training (check the units)"
_SETTLING_STEPS = 30  # for the filter's answer to a jump to die away


class Guard:
    """Gives each step a reason to distrust it, or none. A fault is distrusted until no window holds it any more."""

    def __init__(self, limits: Limits, channels: list[str], span: int) -> None:
        self._limits = limits
        self._channels = channels
        self._resolution, self._rail_jump = np.array(limits.resolution)[:, None], np.array(limits.rail_jump)[:, None]
        self._weakest, self._strongest = np.array(limits.weakest)[:, None], np.array(limits.strongest)[:, None]
        self._recent = np.full((len(channels), limits.rail_samples + 1), np.nan)
        self._flat_for = [0] * len(channels)
        self._recovery_steps = self._wait = span + _SETTLING_STEPS
        self._reason = STARTING

    def process(self, blocks: Blocks) -> list[str]:
        reasons = []
        for fault in self._faults(blocks):
            if fault:
                self._wait, self._reason = self._recovery_steps, f"recovering: {fault}"
            elif self._wait:
                self._wait -= 1
                fault = self._reason
            reasons.append(fault)
        return reasons

    def _faults(self, blocks: Blocks) -> list[str]:
        n_steps, n_channels, hop = blocks.shape
        run = self._limits.rail_samples
        samples = np.concatenate([self._recent, blocks.transpose(1, 0, 2).reshape(n_channels, -1)], axis=1)
        self._recent = samples[:, -run - 1 :]
        change = np.abs(samples[:, 1:] - samples[:, :-1])
        n_still = np.cumsum(change < self._resolution, axis=1)
        # A muscle's signal never stops dead after a fast swing; an amplifier at its rail does.
        hits_rail = (n_still[:, run:] - n_still[:, :-run] == run) & (change[:, :-run] > self._rail_jump)
        railed = hits_rail.reshape(n_channels, n_steps, hop).any(axis=2)
        largest = change[:, run:].reshape(n_channels, n_steps, hop).max(axis=2)
        missing = np.isnan(blocks.sum(axis=2)).T
        still, strong = largest < self._resolution, largest > self._strongest
        weak = (largest < self._weakest).all(axis=0)
        faults = [""] * n_steps
        for step, suspect in enumerate(((missing | railed | still | strong).any(axis=0) | weak).tolist()):
            if not suspect:
                self._flat_for = [0] * n_channels
                continue
            self._flat_for = [(n + 1) * flag for n, flag in zip(self._flat_for, still[:, step].tolist(), strict=True)]
            stuck = railed[:, step] | (np.array(self._flat_for) >= self._limits.flat_steps)
            if missing[:, step].all():
                faults[step] = _GAP
            elif missing[:, step].any():
                faults[step] = f"{self._channels[missing[:, step].argmax()]} is missing samples"
            elif stuck.any():
                faults[step] = f"{self._channels[stuck.argmax()]} is flat or railed"
            elif strong[:, step].any():
                name = self._channels[strong[:, step].argmax()]
                faults[step] = f"{name} is railed, or far stronger than in training (check the units)"
            elif weak[step]:
                faults[step] = _WEAK
        return faults
