"""Putting a window together again, without what the network takes for noise."""

from typing import NamedTuple

import numpy as np

from myoline.methods.offline.bands import LOW_HZ
from myoline.methods.offline.grid import LOW_PER_FRAME
from myoline.methods.offline.parts import Parts
from myoline.signals import Samples, Signal

KIND = "offline"


class Weights(NamedTuple):
    """The network's outputs, each channels x frames x ..."""

    noise_shares: Samples
    """For each band: the share that is noise, of the rest without the template."""
    template_gains: Samples
    """For each band."""
    gates: Samples
    """The shares of the trend, the hum and the tones that go."""
    drawn: Samples
    """More noise, as samples of the low band."""


def assemble(parts: Parts, envelope: Samples, weights: Weights) -> Signal:
    """`training.offline.examples.Batch.misses` builds the same in PyTorch."""
    bands, grid, n_low = parts.bands, parts.bands.grid, len(LOW_HZ)
    rest, template = parts.rest_split, parts.template_split
    shares, gains = weights.noise_shares, weights.template_gains * (1 - weights.noise_shares)
    low_shares, low_gains = (grid.spread(x[..., :n_low].swapaxes(1, 2), LOW_PER_FRAME) for x in (shares, gains))
    low = np.sum(low_shares * rest.low.real + low_gains * template.low.real, axis=1)
    low += weights.drawn.reshape(envelope.shape) * envelope
    by_bin = bands.members.T
    high = shares[..., n_low:] @ by_bin * rest.high + gains[..., n_low:] @ by_bin * template.high
    trend_kept, hum_kept, tones_kept = grid.spread(1 - np.moveaxis(weights.gates, 2, 0))
    kept = parts.rest - bands.at_full_rate(low) - grid.istft(high)
    kept += trend_kept * parts.trend + hum_kept * parts.lines.hum + tones_kept * parts.lines.tone_waves
    return kept[:, grid.inner] * parts.scale
