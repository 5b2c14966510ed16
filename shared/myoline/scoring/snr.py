"""The SNR before and after the denoiser, where the clean signal is known."""

from itertools import groupby
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoline.scoring.recent import Recent
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import cleaned_of, samples_of, unpack

_LEAST_NOISE = 1e-15  # of the signal's power: float32 resolves no less


class Snr(NamedTuple):
    """One value a channel, NaN where the channel is flat or missing."""

    input_db: NDArray[np.float64]
    gain_db: NDArray[np.float64]


class SnrScore:
    """Powers are taken about the mean, since every method removes the offset that a clean recording may have."""

    def __init__(self, fs: float, n_channels: int) -> None:
        self._n_channels, self._recent = n_channels, Recent(fs)
        self._next_sample = -1
        self._early = np.zeros((2, n_channels, 0), np.float32)  # truth and input that the output has yet to reach

    def add(self, chunks: list[Chunk]) -> None:
        """Take consecutive chunks from the denoiser."""
        if any(chunk.HasField("truth") for chunk in chunks):
            for delay, run in groupby(chunks, lambda chunk: chunk.cleaned.delay if chunk.truth.clean else None):
                if delay is not None:
                    self._score(list(run), delay)

    def recent(self, sample: int) -> Snr | None:
        sums = self._recent.total(sample)
        if sums is None:
            return None
        n = np.maximum(sums[0], 1)
        signal, noise, error = sums[4:] / n - (sums[1:4] / n) ** 2
        signal = np.where(signal > _LEAST_NOISE * sums[4] / n, signal, np.nan)
        noise, error = np.maximum([noise, error], _LEAST_NOISE * signal)
        return Snr(10 * np.log10(signal / noise), 10 * np.log10(noise / error))

    def _score(self, chunks: list[Chunk], delay: int) -> None:
        truth = np.concatenate([unpack(chunk.truth.clean, self._n_channels) for chunk in chunks], axis=1)
        early = self._early if chunks[0].first_sample == self._next_sample else self._early[..., :0]
        inputs = np.concatenate([early[..., max(0, early.shape[2] - delay) :], [truth, samples_of(chunks)]], axis=2)
        n = max(0, inputs.shape[2] - delay)
        self._early, self._next_sample = inputs[..., n:].copy(), chunks[0].first_sample + truth.shape[1]
        if not n:
            return
        parts = np.concatenate([inputs[..., :n], [cleaned_of(chunks)[:, -n:]]], dtype=np.float64)
        known = np.isfinite(parts).all(axis=0)
        if not known.all():
            parts[:, ~known] = 0
        parts[1:] -= parts[0]
        sums = [known.sum(axis=1), *parts.sum(axis=2), *np.einsum("pcn,pcn->pc", parts, parts)]
        self._recent.add(self._next_sample, np.array(sums))


def mean_db(values_db: NDArray[np.float64]) -> float | None:
    """Over the channels that have a value."""
    known = values_db[np.isfinite(values_db)]
    return float(known.mean()) if len(known) else None
