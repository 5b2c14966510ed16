"""Method `network`: a recurrent network weighs the parts of each frame that are noise (see `network_inputs.py`)."""

import numba
import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.batching import Rows, batched
from myoline.filters.base import Setup
from myoline.filters.frames import FrameFilter
from myoline.filters.hum_tracker import HARMONICS, QUICK, STEADY, Hum, HumTracker, Phasors
from myoline.filters.network_inputs import STEERED, Analyser, Floats
from myoline.models.recurrence import Recurrence
from myoline.signals import Signal

KIND = "denoiser"
LAYERS, MEMORY = 2, 96


class NetworkFilter(FrameFilter, Rows):
    ROWS = ("tracker", "_analyser", "_recurrence")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.kin = setup.fs, setup.models
        self.tracker = HumTracker(setup.fs, setup.n_channels)
        self._analyser = Analyser(setup.fs, setup.n_channels)
        self._recurrence = Recurrence(setup.models, KIND, setup.n_channels, LAYERS, MEMORY)

    @batched
    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        return self.network_noise(self.tracker.track(signal, missing))

    def network_noise(self, hum: Hum) -> Signal:
        """`training.denoiser.batches.Group.error` builds the same estimate in PyTorch."""
        inputs, tables, hop = self._analyser.analyse(hum), self._analyser.tables, self.period
        shares, low, gates, trims = self._recurrence.run(features=inputs.features, slopes=inputs.slopes)
        amplitudes = _weigh_hum(hum.estimates, hum.presence, inputs.direction, inputs.gaps, gates, trims)
        noise = self.tracker.segments(hum.mains, amplitudes)
        _add_low_band(noise, low, inputs.scale, tables.splines)
        noise += fft.irfft(_weigh_bands(inputs.spectrum, shares, tables.band_responses))[..., 2 * hop : 4 * hop]
        return noise


@numba.njit(cache=True, fastmath=True)
def _weigh_hum(
    estimates: Phasors, presence: Signal, direction: Phasors, gaps: Signal, gates: Floats, trims: Floats
) -> Phasors:
    amplitudes = np.empty(presence.shape, np.complex128)
    for c in range(presence.shape[0]):
        for t in range(presence.shape[1]):
            for k in range(STEERED):
                along = across = 0.0
                for j in range(gaps.shape[2]):
                    along += gaps[c, t, j, k, 0] * trims[t, c, 2 * (j * STEERED + k)]
                    across += gaps[c, t, j, k, 1] * trims[t, c, 2 * (j * STEERED + k) + 1]
                trimmed = estimates[c, t, k, STEADY] + direction[c, t, k] * complex(along, across)
                amplitudes[c, t, k] = gates[t, c, k] * trimmed
            for k in range(STEERED, HARMONICS):
                amplitudes[c, t, k] = gates[t, c, STEERED] * presence[c, t, k] * estimates[c, t, k, QUICK]
    return amplitudes


@numba.njit(cache=True, fastmath=True)
def _add_low_band(noise: Signal, knots: Floats, scale: Signal, splines: Signal) -> None:
    for c in range(noise.shape[0]):
        for t in range(noise.shape[1]):
            for j in range(len(splines)):
                height = knots[t, c, j] * scale[c, t]
                for i in range(noise.shape[2]):
                    noise[c, t, i] += height * splines[j, i]


@numba.njit(cache=True, fastmath=True)
def _weigh_bands(spectrum: Phasors, shares: Floats, responses: Signal) -> Phasors:
    """Filter each frame's spectrum, in place."""
    response = np.empty(responses.shape[1])
    for c in range(spectrum.shape[0]):
        for t in range(spectrum.shape[1]):
            response[:] = 0.0
            for b in range(len(responses)):
                share = shares[t, c, b]
                for i in range(len(response)):
                    response[i] += share * responses[b, i]
            for i in range(len(response)):
                spectrum[c, t, i] = complex(spectrum[c, t, i].real * response[i], spectrum[c, t, i].imag * response[i])
    return spectrum
