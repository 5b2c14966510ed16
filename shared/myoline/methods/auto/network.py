"""Method `network`: a recurrent network weighs the parts of each frame that are noise (see `network_inputs.py`)."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.compiled.kernels import helper, lean_kernel
from myoline.dsp.batching import Stackable, batched
from myoline.dsp.offset import OffsetRemover
from myoline.dsp.products import padded, weigh_rows
from myoline.errors import MyolineWarning
from myoline.methods.auto.feature_table import Floats
from myoline.methods.auto.frames import FrameFilter, threaded
from myoline.methods.auto.hum_tracker import HARMONICS, QUICK, STEADY, Hum, HumTracker, Phasors
from myoline.methods.auto.network_inputs import RIVALS, SEGMENT_KNOTS, STEERED, Analyser, NetworkInputs
from myoline.methods.auto.rests import RestLeveller
from myoline.methods.auto.tone_inputs import ToneInputs, describe_pulses, describe_tones
from myoline.methods.auto.tone_tracker import SLOTS, Tones, ToneTracker
from myoline.models.recurrence import Recurrence
from myoline.signals import Signal
from myoline.streaming.base import Setup
from myoline.streaming.centring import Centring

KIND = "denoiser"
OWN_NOISE = "own_noise"
"""The setting in a card which says that the model has learned a lab's own noise."""
LAYERS, MEMORY = 2, 96
_RIVALS = len(RIVALS)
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
        tables, waves = self.front_end.analyser.tables, self.front_end.hum_tracker.segment_table
        self._responses = padded(tables.band_responses)
        self._waves = np.stack([np.vstack([padded(tables.splines), own]) for own in waves])
        if self.first_format:
            warnings.warn(_FIRST_FORMAT.format(setup.models.get(KIND).label), MyolineWarning, stacklevel=1)

    @property
    def first_format(self) -> bool:
        """The model is of format 1. It knows no tones, and runs behind the front end that it was trained with."""
        return self.setup.models.get(KIND).card.format_version == 1

    def centring(self) -> Centring:
        return OffsetRemover(self.setup.fs, self.setup.n_channels) if self.first_format else super().centring()

    @batched
    @threaded
    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        return self.network_noise(signal, self.front_end.hum_tracker.track(signal, missing))

    def network_noise(self, signal: Signal, hum: Hum) -> Signal:
        """`training.denoiser.batches.Group.miss` builds the same estimate in PyTorch, but for the steady rests."""
        if self.first_format:
            inputs = self.front_end.analyser.analyse(hum, hum.residual)
            return self._weigh(hum, inputs, *self._recurrence.run(features=inputs.features, slopes=inputs.slopes))
        found = self.front_end.describe(signal, hum)
        shares, *weights, tone_weights = self._recurrence.run(**found.feed)
        noise = self._weigh(hum, found.inputs, self._rests.steadied(shares, found.inputs), *weights)
        tones, amplitudes = found.tone_inputs, np.empty(found.tones.hz.shape, np.complex128)
        _weigh_tones(found.tones.estimates, tones.direction, tones.gaps, tone_weights, amplitudes)
        self.front_end.tone_tracker.add_segments(found.tones, amplitudes, noise)
        return noise

    def _weigh(
        self, hum: Hum, inputs: NetworkInputs, shares: Floats, low: Floats, gates: Floats, trims: Floats
    ) -> Signal:
        hop, shape = self.period, hum.mains.shape
        _weigh_bands(inputs.spectrum, shares, self._responses, np.empty(self._responses.shape[1]))
        lines, gaps = np.empty((*shape, self._waves.shape[2])), inputs.gaps.reshape(*shape, -1)
        found = hum.mains, hum.estimates, hum.presence, inputs.direction, gaps, inputs.scale
        _weigh_waves(*found, low, gates, trims, self._waves, np.empty(SEGMENT_KNOTS + 2 * HARMONICS), lines)
        return lines[..., : 2 * hop] + fft.irfft(inputs.spectrum)[..., 2 * hop : 4 * hop]


@helper()
def _trim(gaps: Signal, gaps_at: int, trims: Floats, trims_at: int, step: int) -> complex:
    """The weighted sum of a line's gaps, along its direction and across it. Their pairs are `step` apart."""
    along = across = 0.0
    for j in range(_RIVALS):
        along += gaps[gaps_at + j * step] * trims[trims_at + j * step]
        across += gaps[gaps_at + j * step + 1] * trims[trims_at + j * step + 1]
    return complex(along, across)


@lean_kernel()
def _weigh_tones(estimates: Phasors, direction: Phasors, gaps: Signal, weights: Floats, amplitudes: Phasors) -> None:
    """`weights` holds, for each slot, a gate and then the weights of its gaps."""
    for c in range(direction.shape[0]):
        for t in range(direction.shape[1]):
            for s in range(SLOTS):
                own = weights[t, c, s]
                trimmed = estimates[c, t, s, STEADY] + direction[c, t, s] * _trim(gaps[c, t, s], 0, own, 1, 2)
                amplitudes[c, t, s] = trimmed * own[0]


@lean_kernel()
def _weigh_waves(
    mains: NDArray[np.int64],
    estimates: Phasors,
    presence: Signal,
    direction: Phasors,
    gaps: Signal,
    scale: Signal,
    knots: Floats,
    gates: Floats,
    trims: Floats,
    waves: Signal,
    heights: Signal,
    noise: Signal,
) -> None:
    """Build the low band and the hum. For each mains, `waves` holds the splines and then each harmonic's two waves."""
    for c in range(mains.shape[0]):
        for t in range(mains.shape[1]):
            for j in range(SEGMENT_KNOTS):
                heights[j] = knots[t, c, j] * scale[c, t]
            for k in range((waves.shape[1] - SEGMENT_KNOTS) // 2):
                if k < STEERED:
                    trim = _trim(gaps[c, t], 2 * k, trims[t, c], 2 * k, 2 * STEERED)
                    phasor, gate = estimates[c, t, k, STEADY] + direction[c, t, k] * trim, np.float64(gates[t, c, k])
                else:
                    phasor, gate = estimates[c, t, k, QUICK], gates[t, c, STEERED] * presence[c, t, k]
                heights[SEGMENT_KNOTS + 2 * k] = gate * phasor.real
                heights[SEGMENT_KNOTS + 2 * k + 1] = gate * phasor.imag
            weigh_rows(heights, waves[mains[c, t]], noise[c, t])


@lean_kernel()
def _weigh_bands(spectrum: Phasors, shares: Floats, responses: Signal, response: Signal) -> None:
    """Filter each frame's spectrum, in place."""
    for c in range(spectrum.shape[0]):
        for t in range(spectrum.shape[1]):
            weigh_rows(shares[t, c], responses, response)
            own = spectrum[c, t]
            for i in range(len(own)):
                own[i] *= response[i]
