"""The short-term memories of a focused time-lagged network: chains of first-order sections.

Tap 0 is the input, and each further tap is the one before it through a section (b0 + b1/z) / (1 + a1/z).
"""

import numpy as np

from myoline.compiled.kernels import kernel
from myoline.signals import Signal

MEMORIES = ("tap-delay", "gamma", "laguerre")


def sections(memory: str, depth: int, pole: float) -> Signal:
    """Rows of (b0, b1, a1) for taps 1 to `depth` - 1. Tap delays have no pole."""
    first, others = {
        "tap-delay": ((0, 1, 0), (0, 1, 0)),
        "gamma": ((0, 1 - pole, -pole), (0, 1 - pole, -pole)),
        "laguerre": ((0, np.sqrt(1 - pole**2), -pole), (-pole, 1, -pole)),
    }[memory]
    return np.array([first, *[others] * depth], dtype=float)[: depth - 1]


def warped(chain: Signal, trained_at: float, used_at: float) -> Signal:
    """Sections that answer at frequency `used_at` just as `chain` does at `trained_at`; both in cycles a sample.

    Each delay 1/z becomes the all-pass (1/z - w) / (1 - w/z).
    """
    w = np.sin(np.pi * (trained_at - used_at)) / np.sin(np.pi * (trained_at + used_at))
    b0, b1, a1 = chain.T
    return np.stack([b0 - w * b1, b1 - w * b0, a1 - w], axis=1) / (1 - w * a1)[:, None]


@kernel()
def remember(signal: Signal, chains: Signal, last: Signal) -> Signal:
    """Return channels x samples x taps. Each channel has its own chain, and `last` carries its newest taps."""
    taps = np.empty((*signal.shape, last.shape[1]))
    for channel in range(len(signal)):
        chain, before = chains[channel], last[channel]
        for i in range(signal.shape[1]):
            value = taps[channel, i, 0] = signal[channel, i]
            for k in range(len(chain)):
                value = chain[k, 0] * value + chain[k, 1] * before[k] - chain[k, 2] * before[k + 1]
                taps[channel, i, k + 1] = value
            for k in range(len(before)):
                before[k] = taps[channel, i, k]
    return taps
