"""Examples run through the very front end that serves, and the differentiable twin of its noise synthesis."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from torch import Tensor

from myoline.filters.frames import PAST_HOPS, hann, hop_samples
from myoline.filters.hum_tracker import QUICK, STEADY, HumTracker, Phasors
from myoline.filters.network_inputs import STEERED, Analyser
from myoline.filters.offset import OffsetRemover
from myoline.training.denoiser.examples import Examples, draw_rate

GROUP_SIZE = 8
FRAMES = 512


def _tensor(array: NDArray[Any]) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(array, np.float32))


def _phasors(array: Phasors) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(array.swapaxes(0, 1), np.complex64))


def _by_frame(array: NDArray[Any]) -> Tensor:
    return _tensor(array.swapaxes(0, 1))


@dataclass(frozen=True, eq=False)
class Group:
    """Examples at one rate. Tensors are frames x examples x ..., except the last five."""

    features: Tensor
    slopes: Tensor
    scale: Tensor
    spectrum: Tensor
    steady: Tensor
    direction: Tensor
    gaps: Tensor
    is_60: Tensor
    high_hum: Tensor
    noise: Tensor
    """What should be taken from the hop that each frame completes."""
    counted: Tensor
    is_clean: Tensor
    responses: Tensor
    band_basis: Tensor
    low_basis: Tensor
    hum_basis: Tensor

    def error(self, part: slice, shares: Tensor, low: Tensor, gates: Tensor, trims: Tensor) -> Tensor:
        """Return each example's mean squared error over these frames; its clean EMG has unit power."""
        trim = (self.gaps[part] * trims).unflatten(-1, (-1, 2 * STEERED)).sum(-2).unflatten(-1, (STEERED, 2))
        amplitudes = (self.steady[part] + self.direction[part] * torch.view_as_complex(trim)) * gates[..., :STEERED]
        hum = torch.view_as_real(amplitudes).flatten(-2)
        sixty = hum * self.is_60[part]
        segments = (
            (shares @ self.responses * self.spectrum[part]) @ self.band_basis
            + (low * self.scale[part]) @ self.low_basis
            + torch.cat([hum - sixty, sixty], dim=-1) @ self.hum_basis
            + gates[..., STEERED:] * self.high_hum[part]
        )
        heads, tails = segments.chunk(2, dim=-1)
        miss = (heads[1:] + tails[:-1] - self.noise[part][1:]) * self.counted[part][1:]
        return miss.square().mean(dim=(0, 2))


def make_group(examples: Examples, rng: Generator) -> Group:
    fs = draw_rate(rng)
    hop = hop_samples(fs)
    mixtures, recorded = zip(*(examples.draw(rng, FRAMES * hop, fs) for _ in range(GROUP_SIZE)), strict=True)
    centred, absent = OffsetRemover(fs, GROUP_SIZE).process(np.array(recorded))
    lead = (0, 0), (PAST_HOPS * hop, 0)
    signal, missing = np.pad(centred, lead), np.pad(absent, lead, constant_values=True)
    tracker, analyser = HumTracker(fs, GROUP_SIZE), Analyser(fs, GROUP_SIZE)
    hum = tracker.track(signal, missing)
    inputs = analyser.analyse(hum)
    high = hum.estimates[..., QUICK] * hum.presence
    high[..., :STEERED] = 0

    def hops(rows: NDArray[Any]) -> Tensor:
        return _by_frame(rows[:, : FRAMES * hop].reshape(GROUP_SIZE, FRAMES, hop))

    counted = hops(~missing)
    counted[:24] *= 0.3  # nothing can be known at the very start, so errors there must not swamp the rest
    fade, bins = hann(2 * hop), np.eye(6 * hop + 2).view(complex)  # real and imaginary parts in turn
    return Group(
        torch.from_numpy(inputs.features),
        torch.from_numpy(inputs.slopes),
        _by_frame(inputs.scale[..., None]),
        _by_frame(inputs.spectrum.view(float)),
        _phasors(hum.estimates[:, :, :STEERED, STEADY]),
        _phasors(inputs.direction),
        _by_frame(inputs.gaps.reshape(GROUP_SIZE, FRAMES, -1)),
        _by_frame(hum.mains[..., None]),
        _by_frame(tracker.segments(hum.mains, high) * fade),
        hops(signal - np.pad(np.array([mixture.clean for mixture in mixtures]), lead)),
        counted,
        torch.tensor([not mixture.parts for mixture in mixtures]),
        _tensor(analyser.tables.band_responses.repeat(2, axis=1)),
        _tensor(np.fft.irfft(bins)[:, 2 * hop : 4 * hop] * fade),
        _tensor(analyser.tables.splines * fade),
        _tensor(tracker.segment_waves[:, : 2 * STEERED].reshape(4 * STEERED, -1) * fade),
    )
