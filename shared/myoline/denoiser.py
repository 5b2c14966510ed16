"""Cleaning a signal, whole or chunk by chunk."""

import warnings
from collections.abc import Iterable, Sequence
from numbers import Integral
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoline.errors import MyolineError, MyolineWarning
from myoline.methods.input_checks import Concern, InputWatch
from myoline.methods.protection import ProtectingDriver, build_driver
from myoline.methods.spans import Spans, check_spans, check_within
from myoline.methods.table import METHODS, PASS_THROUGH, find_method
from myoline.models.cache import ModelCache
from myoline.signals import MAX_CHANNELS, Samples, Signal, as_numbers, as_signal, check_rate
from myoline.streaming.base import Decision, Setup
from myoline.streaming.drivers import AgentDriver, FilterDriver

_SLICE_VALUES = 1 << 17  # a long chunk is worked through in slices that fit the processor's cache

ModelPaths = str | PathLike[str] | Iterable[str | PathLike[str]] | None


class Denoiser:
    """Cleans a stream. `process` returns as many samples as it is given, `delay` samples late.

    `model` is the folder of a trained model (or several) to use in place of the shipped one of its kind.
    `n_references` is the number of noise reference channels that each chunk comes with, for LMS and RLS.
    `protect` lists spans, as (start, stop) in seconds from the first sample, where only hum, steady tones and drift
    may go. With it, the delay is at least 0.3 s.
    """

    def __init__(
        self,
        fs: float,
        n_channels: int,
        method: str = "auto",
        *,
        model: ModelPaths = None,
        n_references: int = 0,
        protect: Iterable[Sequence[float]] | None = None,
    ) -> None:
        chosen, fs = find_method(method), check_rate(fs)
        n_channels, n_references = _count(n_channels, "n_channels", 1), _count(n_references, "n_references", 0)
        if n_references and not chosen.takes_reference:
            takers = ", ".join(name for name, entry in METHODS.items() if entry.takes_reference)
            raise MyolineError(f"Method {method!r} takes no reference. Leave it out, or choose one of: {takers}.")
        cache = ModelCache(pinned=_model_paths(model))
        self._setup: Setup = Setup(fs, n_channels, cache, n_references)
        self._method, self._flushed = chosen, False
        self._watch = None if method == PASS_THROUGH else InputWatch(fs, n_channels, chosen.tracks_lines)
        self._begin(check_spans(protect) or None)
        if unused := cache.unused_pins():
            raise MyolineError(f"Method {method!r} uses no {unused[0]} model. Leave it out, or choose its method.")

    @property
    def delay(self) -> int:
        """Samples by which the output is late."""
        return self._filter_driver.delay

    def process(self, chunk: ArrayLike, reference: ArrayLike | None = None) -> Signal:
        """Clean the next channels x samples. One channel may also be passed, and is returned, in one dimension."""
        self._check_open()
        samples = _on_wire(chunk, "chunk", self._setup.n_channels)
        noise = self._reference(reference, samples.shape[1])
        output = np.empty(samples.shape)
        step = max(256, _SLICE_VALUES // len(samples))
        for start in range(0, samples.shape[1], step):
            part = np.s_[:, start : start + step]
            for concern in self._watch.add(samples[part]) if self._watch else []:
                self._concerned(*concern)
            decisions = self._agent_driver.process(samples[part]) if self._agent_driver else []
            self._decided(decisions)
            output[part] = self._filter_driver.process(samples[part], None if noise is None else noise[part], decisions)
        return output[0] if np.ndim(chunk) == 1 else output

    def flush(self) -> Signal:
        """End the stream, and return its last `delay` samples as channels x samples."""
        self._check_open()
        self._flushed = True
        for concern in self._watch.finish() if self._watch else []:
            self._concerned(*concern)
        decisions = self._agent_driver.finish() if self._agent_driver else []
        self._decided(decisions)
        return self._filter_driver.finish(decisions)

    def _begin(self, spans: Spans | None, first_sample: int = 0) -> None:
        """A subclass in this package may begin again after `flush`, as a service does after a long gap."""
        agent = self._method.build_agent(self._setup)
        self._agent_driver: AgentDriver | None = AgentDriver(agent, first_sample) if agent else None
        self._filter_driver: FilterDriver | ProtectingDriver = build_driver(
            self._method, self._setup, spans, first_sample
        )
        self._flushed = False

    def _decided(self, decisions: list[Decision]) -> None:
        """Where a subclass in this package watches the agent."""

    def _concerned(self, concern: Concern, channels: NDArray[np.bool_]) -> None:
        warnings.warn(concern.about(channels), MyolineWarning, stacklevel=3)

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
    signal: ArrayLike,
    fs: float,
    method: str = "auto",
    *,
    reference: ArrayLike | None = None,
    model: ModelPaths = None,
    protect: Iterable[Sequence[float]] | None = None,
) -> Signal:
    """Clean channels x samples (or one channel in one dimension). The result has the same shape and is not delayed.

    A sample that is NaN or infinite counts as missing, and is NaN in the result. `protect` lists spans, as
    (start, stop) in seconds from the first sample, where only hum, steady tones and drift may go.
    """
    samples = as_signal(signal)
    n_references = 0 if reference is None else len(as_signal(reference, "reference"))
    spans = check_spans(protect)
    check_within(spans, samples.shape[1] / check_rate(fs))
    denoiser = Denoiser(fs, len(samples), method, model=model, n_references=n_references, protect=spans)
    cleaned = np.hstack([denoiser.process(samples, reference), denoiser.flush()])[:, denoiser.delay :]
    return cleaned[0] if np.ndim(signal) == 1 else cleaned


def _count(value: object, name: str, least: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= MAX_CHANNELS:
        raise MyolineError(f"{name} must be a whole number from {least} to {MAX_CHANNELS}, not {value!r}.")
    return int(value)


def _model_paths(model: Any) -> list[Path]:
    if model is None:
        return []
    paths: list[Any] = list(model) if isinstance(model, Iterable) and not isinstance(model, str) else [model]
    if not all(isinstance(path, str | PathLike) for path in paths):
        raise MyolineError(f"model must be the folder of a trained model, or a list of such folders, not {model!r}.")
    return [Path(path) for path in paths]


def _on_wire(values: ArrayLike, name: str, n_channels: int) -> Samples:
    """Round to float32, as the wire does, so that the library and the services make the very same decisions."""
    array = as_numbers(values, name)
    if len(array) != n_channels:
        raise MyolineError(f"The {name} has shape {array.shape}. Pass {n_channels} channels x samples.")
    with np.errstate(over="ignore"):
        return array.astype(np.float32, copy=False)
