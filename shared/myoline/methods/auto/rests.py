"""Keeping the resting level steady, as a stream goes.

The least error comes from turning a rest down wherever noise is strong. The level then follows the noise, and a
threshold takes each recovery for an onset. So where a rest dips below its usual level, less is taken out.
"""

import math

import numpy as np

from myoline.compiled.kernels import lean_kernel
from myoline.dsp.batching import Stackable
from myoline.methods.auto.feature_table import Floats
from myoline.methods.auto.network_inputs import BANDS, NetworkInputs, tables
from myoline.signals import Signal

_FIRST_BAND = 4  # from 55 Hz. Below it the noise is taken out as a waveform
_RESTING = 6.0  # times the usual level
_QUANTILE = 0.8  # of the rests' power. Higher is steadier, and leaves more noise in them
_STEP = 0.03  # nats a frame, by which the usual level moves
_HIGHEST = 0.05  # of the mean power. A level above it is no rest, and to hold it would cost too much
_MEMORY = 600.0  # frames behind the mean power
USUAL, MEAN, FRAMES = range(3)


class RestLeveller(Stackable):
    ROWS = ("_state",)

    def __init__(self, fs: float, n_channels: int) -> None:
        self._widths = np.diff(tables(fs).band_bins).astype(float)
        self._state = np.zeros((n_channels, 3))

    def steadied(self, shares: Floats, inputs: NetworkInputs) -> Floats:
        shares = shares.copy()
        _steady(shares, inputs.bands, inputs.level, self._widths, self._state)
        return shares


@lean_kernel()
def _steady(shares: Floats, bands: Floats, level: Signal, widths: Signal, states: Signal) -> None:
    for c in range(level.shape[0]):
        own = states[c]
        usual, mean, frames = own[USUAL], own[MEAN], own[FRAMES]
        for t in range(level.shape[1]):
            # With a part x of the shares put back, the frame's power is now + 2 both x + most x^2.
            now = both = most = 0.0
            for b in range(_FIRST_BAND, BANDS):
                power, share = bands[t, c, b] * level[c, t] * widths[b], np.float64(shares[t, c, b])
                now += power * (1 - share) ** 2
                both += power * share * (1 - share)
                most += power * share**2
            if now < 1e-100 or now > 1e90:
                continue
            frames += 1
            mean += (now - mean) / min(frames, _MEMORY)
            step = _STEP + 2 / frames
            if frames == 1 or now < usual / _RESTING**3:
                usual = now * _RESTING
            elif now < usual:
                usual *= math.exp(-step * (1 - _QUANTILE) * max(1.0, math.log(usual / now)))
            else:  # a burst raises it only slowly
                usual *= math.exp(step * _QUANTILE * (1.0 if now < _RESTING * usual else 0.05))
            lack = min(usual, _HIGHEST * mean) - now
            if lack > 0:
                kept = 1 - min(1.0, lack / (both + math.sqrt(both**2 + most * lack) + 1e-300))
                for b in range(_FIRST_BAND, BANDS):
                    shares[t, c, b] *= kept
        own[USUAL], own[MEAN], own[FRAMES] = usual, mean, frames
