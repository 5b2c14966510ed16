"""From samples to the frames that a brake model reads, one frame a step."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myoline.brake.settings import Inputs

Blocks = NDArray[np.float64]
"""Steps x channels x the samples of one step."""
Frames = NDArray[np.float32]
"""Steps x values."""

_TINY = 1e-30


class _BlockFilter:
    """A recursive filter as one matrix product a step, which spares the service both SciPy and numba."""

    def __init__(self, sos: list[tuple[float, ...]], n_channels: int, hop: int) -> None:
        # Run the sections on each input sample and each state variable alone: by linearity, that is the matrix.
        basis = np.eye(hop + 2 * len(sos))
        for section, (b0, b1, b2, _, a1, a2) in enumerate(sos):
            z1, z2 = basis[hop + 2 * section], basis[hop + 2 * section + 1]
            for x in basis[:hop]:
                y = b0 * x + z1
                z1[:], z2[:] = b1 * x - a1 * y + z2, b2 * x - a2 * y
                x[:] = y
        self._matrix = basis.T.copy()
        self._work = np.zeros((n_channels, len(basis)))
        self._offset: NDArray[np.float64] | None = None

    def process(self, blocks: Blocks) -> Blocks:
        """A step with a missing sample gives zeros, and the filter starts afresh after it."""
        hop = blocks.shape[2]
        output = np.zeros(blocks.shape)
        for step, total in enumerate(blocks.sum(axis=(1, 2)).tolist()):
            if math.isnan(total):
                self._offset = None
                continue
            if self._offset is None:
                self._offset = blocks[step, :, :1].copy()
                self._work[:] = 0
            self._work[:, :hop] = blocks[step] - self._offset
            self._work = self._work @ self._matrix
            output[step] = self._work[:, :hop]
        return output


class Framer:
    """Filters a stream and describes each step by the windows that end at it or before."""

    def __init__(self, inputs: Inputs, fs: float, n_channels: int, hop: int) -> None:
        self._filter = _BlockFilter(list(inputs.sos), n_channels, hop)
        self._fs = fs
        self._span = inputs.frame_span
        self._windows = [(self._span - lag - length, self._span - lag) for length, lag in inputs.windows]
        self._lengths = np.array([[length * hop] for length, _ in inputs.windows])
        self._power = np.zeros((n_channels, self._span - 1))
        self._samples = np.zeros((n_channels, (self._span - 1) * hop))
        makers: dict[str, Callable[[Blocks], NDArray[np.float64]]] = {
            "log_rms": lambda blocks: 0.5 * np.log(self._mean_power(blocks) + _TINY),
            "rms": lambda blocks: np.sqrt(self._mean_power(blocks)),
            "root_rms": lambda blocks: np.sqrt(np.sqrt(self._mean_power(blocks))),
            "samples": lambda blocks: blocks,
            "spectral": self._spectral,
        }
        self._make = makers[inputs.frames]

    def process(self, blocks: Blocks) -> Frames:
        values = self._make(self._filter.process(blocks)).reshape(len(blocks), -1)
        return np.minimum(np.maximum(values, -1e30), 1e30).astype(np.float32)

    def _mean_power(self, blocks: Blocks) -> NDArray[np.float64]:
        """Steps x windows x channels. Each sum is made afresh, so that no rounding error outlives its window."""
        power = np.concatenate([self._power, np.square(blocks).sum(axis=2).T], axis=1)
        self._power = power[:, len(blocks) :]
        recent = power[:, None] if len(blocks) == 1 else sliding_window_view(power, self._span, axis=1)
        sums = np.array([np.add.reduce(recent[..., start:end], axis=2) for start, end in self._windows])
        return sums.transpose(2, 0, 1) / self._lengths

    def _spectral(self, blocks: Blocks) -> NDArray[np.float64]:
        """Steps x (instantaneous frequency in Hz, spectral entropy from 0 to 1) x channels."""
        n_steps, n_channels, hop = blocks.shape
        samples = np.concatenate([self._samples, blocks.transpose(1, 0, 2).reshape(n_channels, -1)], axis=1)
        self._samples = samples[:, n_steps * hop :]
        width = self._span * hop
        power = np.abs(np.fft.rfft(sliding_window_view(samples, width, axis=1)[:, ::hop] * np.hanning(width))) ** 2
        share = (power + _TINY) / (power + _TINY).sum(axis=2, keepdims=True)
        frequency_hz = (share * np.fft.rfftfreq(width, 1 / self._fs)).sum(axis=2)
        entropy = -(share * np.log(share)).sum(axis=2) / np.log(share.shape[2])
        return np.array([frequency_hz, entropy]).transpose(2, 0, 1)


def gather(frames: Frames, steps: NDArray[np.intp], inputs: Inputs) -> Frames:
    """Return what the graphs read at these steps: steps x values, or steps x frames x values for a sequence."""
    if inputs.n_frames == 1:
        return frames[steps]
    return frames[np.maximum(steps[:, None] + inputs.frame_spacing * np.arange(1 - inputs.n_frames, 1), 0)]
