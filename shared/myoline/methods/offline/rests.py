"""Keeping the resting level steady.

The least error comes from turning a rest down wherever noise is strong. The level then follows the noise, and a
threshold takes each recovery for an onset. So where a rest dips below its usual level, less is taken out.
"""

import numpy as np
from scipy.ndimage import uniform_filter1d

from myoline.methods.offline.assembly import Weights
from myoline.methods.offline.bands import LOW_HZ
from myoline.methods.offline.inputs import OfflineInputs

_FIRST_BAND = LOW_HZ.index(60)  # below it, what was taken out is too unsteady to fill a dip with
_FRAMES = 3
_RESTING = 6.0  # times the power of the lower quartile
_QUANTILE = 0.8  # of the rests' power. Higher is steadier, and leaves more noise in them
_HIGHEST = 0.05  # of the mean power. A level above it is no rest, and to hold it would cost too much


def with_steady_rests(weights: Weights, inputs: OfflineInputs) -> Weights:
    shares = weights.noise_shares.copy()
    for own, powers, present in zip(shares, inputs.powers, inputs.frames[..., -1] > 0, strict=True):
        kept, spare = 1 - own, own * (np.arange(own.shape[1]) >= _FIRST_BAND)
        # With a part x of the spare share put back, a frame's power is now + 2 both x + most x^2.
        now, both, most = (
            uniform_filter1d(np.sum(x * powers, axis=1, dtype=float), _FRAMES)
            for x in (kept**2, kept * spare, spare**2)
        )
        heard = np.maximum(now[present], 0)
        level = min(
            np.quantile(heard[heard <= _RESTING * np.quantile(heard, 0.25)], _QUANTILE), _HIGHEST * heard.mean()
        )
        lack = np.maximum(level - now, 0)
        part = lack / (both + np.sqrt(both**2 + np.maximum(most, 0) * lack) + 1e-30)
        own -= uniform_filter1d(np.clip(part, 0, 1), _FRAMES)[:, None] * spare
    return weights._replace(noise_shares=shares)
