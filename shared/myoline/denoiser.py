"""Cleaning a signal, whole or chunk by chunk."""

from collections.abc import Iterable
from numbers import Integral
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from myoline.errors import MyolineError
from myoline.filters.base import Decision, Setup
from myoline.filters.stages import Choosing, Filtering, Samples
from myoline.filters.table import METHODS, find_method
from myoline.models.shelf import Shelf
from myoline.signals import MAX_CHANNELS, Signal, as_numbers, as_signal, check_rate

_SLICE_VALUES = 1 << 17  # a long chunk is worked through in slices that fit the processor's cache

ModelPaths = str | PathLike[str] | Iterable[str | PathLike[str]] | None


class Denoiser:
    """Cleans a stream. `process` returns as many samples as it is given, `delay` samples late.

    `model` is the folder of a trained model (or several) to use in place of the shipped one of its kind.
    `n_references` is the number of noise reference channels that each chunk comes with, for LMS and RLS.
    """

    def __init__(
        self, fs: float, n_channels: int, method: str = "auto", *, model: ModelPaths = None, n_references: int = 0
    ) -> None:
        chosen = find_method(method)
        if not isinstance(n_channels, Integral) or not 1 <= n_channels <= MAX_CHANNELS:
            raise MyolineError(f"n_channels must be a whole number from 1 to {MAX_CHANNELS}, not {n_channels!r}.")
        if n_references and not chosen.takes_reference:
            takers = ", ".join(name for name, entry in METHODS.items() if entry.takes_reference)
            raise MyolineError(f"Method {method!r} takes no reference. Leave it out, or choose one of: {takers}.")
        paths = [model] if isinstance(model, str | PathLike) else model or []
        shelf = Shelf(pinned=[Path(path) for path in paths])
        self._setup: Setup = Setup(check_rate(fs), int(n_channels), shelf, n_references)
        agent = chosen.build_agent(self._setup)
        self._choosing: Choosing | None = Choosing(agent) if agent else None
        self._filtering: Filtering = Filtering(chosen.build_filter(self._setup))
        self._flushed: bool = False
        if unused := shelf.unused_pins():
            raise MyolineError(f"Method {method!r} uses no {unused[0]} model. Leave it out, or choose its method.")

    @property
    def delay(self) -> int:
        """Samples by which the output is late."""
        return self._filtering.delay

    def process(self, chunk: ArrayLike, reference: ArrayLike | None = None) -> Signal:
        """Clean the next channels x samples. One channel may also be passed, and is returned, in one dimension."""
        self._check_open()
        samples = _on_wire(chunk, "chunk", self._setup.n_channels)
        noise = self._reference(reference, samples.shape[1])
        output = np.empty(samples.shape)
        step = max(256, _SLICE_VALUES // len(samples))
        for start in range(0, samples.shape[1], step):
            part = np.s_[:, start : start + step]
            decisions = self._choosing.process(samples[part]) if self._choosing else []
            self._decided(decisions)
            output[part] = self._filtering.process(samples[part], None if noise is None else noise[part], decisions)
        return output[0] if np.ndim(chunk) == 1 else output

    def flush(self) -> Signal:
        """End the stream, and return its last `delay` samples as channels x samples."""
        self._check_open()
        self._flushed = True
        decisions = self._choosing.finish() if self._choosing else []
        self._decided(decisions)
        return self._filtering.finish(decisions)

    def _decided(self, decisions: list[Decision]) -> None:
        """Where a subclass in this package watches the agent."""

    def _check_open(self) -> None:
        if self._flushed:
            raise MyolineError("This Denoiser has been flushed. Make a new one for the next stream.")

    def _reference(self, reference: ArrayLike | None, n_samples: int) -> Samples | None:
        expected = self._setup.n_references
        if (reference is None) != (expected == 0):
            raise MyolineError(
                f"This Denoiser was made with n_references={expected}. "
                "Pass that many reference channels with every chunk."
            )
        if reference is None:
            return None
        noise = _on_wire(reference, "reference", expected)
        if noise.shape[1] != n_samples:
            raise MyolineError(f"The reference has {noise.shape[1]} samples and the signal {n_samples}. Match them.")
        return noise


def clean(
    signal: ArrayLike, fs: float, method: str = "auto", *, reference: ArrayLike | None = None, model: ModelPaths = None
) -> Signal:
    """Clean channels x samples (or one channel in one dimension). The result has the same shape and is not delayed.

    A sample that is NaN or infinite counts as missing, and is NaN in the result.
    """
    samples = as_signal(signal)
    n_references = 0 if reference is None else len(as_signal(reference, "reference"))
    denoiser = Denoiser(fs, len(samples), method, model=model, n_references=n_references)
    cleaned = np.hstack([denoiser.process(samples, reference), denoiser.flush()])[:, denoiser.delay :]
    return cleaned[0] if np.ndim(signal) == 1 else cleaned


def _on_wire(values: ArrayLike, name: str, n_channels: int) -> Samples:
    """Round to float32, as the wire does, so that the library and the services make the very same decisions."""
    array = as_numbers(values, name)
    if len(array) != n_channels:
        raise MyolineError(f"The {name} has shape {array.shape}. Pass {n_channels} channels x samples.")
    with np.errstate(over="ignore"):
        return array.astype(np.float32, copy=False)
