"""Method `network`: a recurrent network weighs the parts of each frame that are noise (see `network_inputs.py`)."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.compiled.kernels import kernel
from myoline.dsp.batching import Stackable, batched
from myoline.dsp.offset import OffsetRemover
from myoline.errors import MyolineWarning
from myoline.methods.auto.feature_table import Floats
from myoline.methods.auto.frames import FrameFilter
from myoline.methods.auto.hum_tracker import HARMONICS, QUICK, STEADY, Hum, HumTracker, Phasors
from myoline.methods.auto.network_inputs import STEERED, Analyser, NetworkInputs
from myoline.methods.auto.rests import RestLeveller
from myoline.methods.auto.tone_inputs import TONE_TRIMS, ToneInputs, describe_pulses, describe_tones
from myoline.methods.auto.tone_tracker import SLOTS, Tones, ToneTracker
from myoline.models.recurrence import Recurrence
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.streaming.centring import Centring

KIND = "denoiser"
OWN_NOISE = "own_noise"
"""The setting in a card which says that the model has learned a lab's own noise."""
LAYERS, MEMORY = 2, 96
_FIRST_FORMAT = (
    "Model {} was trained by Myoline 0.1, so it can erase evoked responses and other brief muscle signals. "
    "Use the shipped model, or run `myoline train denoiser` again."
)


@dataclass(frozen=True, eq=False)
class FrontEndOutput:
    """All that the network is given for some frames, and the parts that it weighs."""

    inputs: NetworkInputs
    tones: Tones
    tone_inputs: ToneInputs
    pulses: Floats

    @property
    def feed(self) -> dict[str, Floats]:
        """By the names of the graph's inputs."""
        inputs = self.inputs
        return {
            "features": inputs.features,
            "slopes": inputs.slopes,
            "tones": self.tone_inputs.features,
            "pulses": self.pulses,
            "rhythm": inputs.rhythm,
        }


class FrontEnd(Stackable):
    """Everything in front of the network. Training runs the same one."""

    ROWS = ("hum_tracker", "tone_tracker", "analyser")

    def __init__(self, fs: float, n_channels: int, with_tones: bool = True) -> None:
        self._fs = fs
        self.hum_tracker = HumTracker(fs, n_channels, beside_tones=with_tones)
        self.tone_tracker = ToneTracker(fs, n_channels)
        self.analyser = Analyser(fs, n_channels)

    def describe(self, signal: Signal, hum: Hum) -> FrontEndOutput:
        tones = self.tone_tracker.track(hum.residual, hum.blind)
        inputs = self.analyser.analyse(hum, tones.residual)
        pulses = describe_pulses(signal, tones.residual, inputs.level, self._fs)
        return FrontEndOutput(inputs, tones, describe_tones(tones, inputs.level), pulses)


class NetworkFilter(FrameFilter, Stackable):
    ROWS: ClassVar[tuple[str, ...]] = ("front_end", "_recurrence", "_rests")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.batch_key = setup.fs, setup.models, self.first_format  # a stream keeps the tracker that it began with
        self.front_end = FrontEnd(setup.fs, setup.n_channels, with_tones=not self.first_format)
        self._recurrence = Recurrence(setup.models, KIND, setup.n_channels, LAYERS, MEMORY)
        self._rests = RestLeveller(setup.fs, setup.n_channels)
        if self.first_format:
            warnings.warn(_FIRST_FORMAT.format(setup.models.get(KIND).label), MyolineWarning, stacklevel=1)

    @property
    def first_format(self) -> bool:
        """The model is of format 1. It knows no tones, and runs behind the front end that it was trained with."""
        return self.setup.models.get(KIND).card.format_version == 1

    def centring(self) -> Centring:
        return OffsetRemover(self.setup.fs, self.setup.n_channels) if self.first_format else super().centring()

    @batched
    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        return self.network_noise(signal, self.front_end.hum_tracker.track(signal, missing))

    def network_noise(self, signal: Signal, hum: Hum) -> Signal:
        """`training.denoiser.batches.Group.miss` builds the same estimate in PyTorch, but for the steady rests."""
        if self.first_format:
            inputs = self.front_end.analyser.analyse(hum, hum.residual)
            return self._weigh(hum, inputs, *self._recurrence.run(features=inputs.features, slopes=inputs.slopes))
        found = self.front_end.describe(signal, hum)
        shares, *weights, tone_weights = self._recurrence.run(**found.feed)
        weights = [self._rests.steadied(shares, found.inputs), *weights]
        amplitudes = _weigh_tones(
            found.tones.estimates, found.tone_inputs.direction, found.tone_inputs.gaps, tone_weights
        )
        return self._weigh(hum, found.inputs, *weights) + self.front_end.tone_tracker.segments(found.tones, amplitudes)

    def _weigh(
        self, hum: Hum, inputs: NetworkInputs, shares: Floats, low: Floats, gates: Floats, trims: Floats
    ) -> Signal:
        tables, hop = self.front_end.analyser.tables, self.period
        amplitudes = _weigh_hum(hum.estimates, hum.presence, inputs.direction, inputs.gaps, gates, trims)
        noise = self.front_end.hum_tracker.segments(hum.mains, amplitudes)
        _add_low_band(noise, low, inputs.scale, tables.splines)
        noise += fft.irfft(_weigh_bands(inputs.spectrum, shares, tables.band_responses))[..., 2 * hop : 4 * hop]
        return noise


@kernel(fastmath=True)
def _weigh_tones(estimates: Phasors, direction: Phasors, gaps: Signal, weights: Floats) -> Phasors:
    """`weights` holds, for each slot, a gate and then the weights of its gaps."""
    amplitudes = np.empty(direction.shape, np.complex128)
    for c in range(direction.shape[0]):
        for t in range(direction.shape[1]):
            for s in range(SLOTS):
                own, along, across = weights[t, c, s], 0.0, 0.0
                for j in range(0, TONE_TRIMS, 2):
                    along += gaps[c, t, s, j] * own[1 + j]
                    across += gaps[c, t, s, j + 1] * own[2 + j]
                trimmed = estimates[c, t, s, STEADY] + direction[c, t, s] * complex(along, across)
                amplitudes[c, t, s] = own[0] * trimmed
    return amplitudes


@kernel(fastmath=True)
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


@kernel(fastmath=True)
def _add_low_band(noise: Signal, knots: Floats, scale: Signal, splines: Signal) -> None:
    for c in range(noise.shape[0]):
        for t in range(noise.shape[1]):
            for j in range(len(splines)):
                height = knots[t, c, j] * scale[c, t]
                for i in range(noise.shape[2]):
                    noise[c, t, i] += height * splines[j, i]


@kernel(fastmath=True)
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
