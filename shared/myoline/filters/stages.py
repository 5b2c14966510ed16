"""The two halves of cleaning a stream. `Denoiser` runs both; the rl-agent and denoiser services run one each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myoline.filters.base import Agent, Decision, Filter, Piece, Setup
from myoline.filters.delay import DelayLine
from myoline.filters.offset import OffsetRemover
from myoline.filters.passthrough import PassThrough
from myoline.signals import Signal

Samples = NDArray[np.float32]


def shifted(decisions: Sequence[Decision], by: int) -> list[Decision]:
    return [replace(d, sample=d.sample + by, known_at=d.known_at + by) if by else d for d in decisions]


def _as_given(signal: Samples) -> tuple[Signal, NDArray[np.bool_]]:
    missing = ~np.isfinite(signal)
    return np.where(missing, 0, signal).astype(np.float64), missing


class Conditioner:
    """Turns raw samples into pieces.

    A stream that is joined late is padded back to the last point of the grid, its `origin`. So frames and
    decisions fall on the same samples as they would have from the start.
    """

    def __init__(self, setup: Setup, first_sample: int, period: int, keep_offset: bool = False) -> None:
        self._signal = _as_given if keep_offset else OffsetRemover(setup.fs, setup.n_channels).process
        self._reference = OffsetRemover(setup.fs, setup.n_references)
        self._padding = first_sample % period
        self.origin = first_sample - self._padding

    def piece(self, samples: Samples, reference: Samples | None = None, decisions: Sequence[Decision] = ()) -> Piece:
        if self._padding:
            widths, self._padding = ((0, 0), (self._padding, 0)), 0
            samples = np.pad(samples, widths, constant_values=np.nan)
            reference = None if reference is None else np.pad(reference, widths, constant_values=np.nan)
        signal, missing = self._signal(samples)
        centred = None if reference is None else self._reference.process(reference)[0]
        return Piece(signal, missing, centred, shifted(decisions, -self.origin))


class Choosing:
    """Runs an agent on raw samples."""

    def __init__(self, agent: Agent, first_sample: int = 0) -> None:
        self.agent = agent
        setup = replace(agent.setup, n_references=0)
        self._conditioner = Conditioner(setup, first_sample, agent.period, agent.keeps_offset)
        self.origin = self._conditioner.origin

    def process(self, samples: Samples) -> list[Decision]:
        if samples.shape[1] == 0:
            return []
        return shifted(self.agent.observe(self._conditioner.piece(samples)), self.origin)

    def finish(self) -> list[Decision]:
        return shifted(self.agent.finish(), self.origin)


class Filtering:
    """Runs a filter on raw samples. A sample that was missing is NaN in the output."""

    def __init__(self, filter: Filter, first_sample: int = 0) -> None:
        self._filter = filter
        self.delay = filter.delay
        self._conditioner = Conditioner(filter.setup, first_sample, filter.period)
        self._missing = DelayLine(filter.setup.n_channels, self.delay, fill=first_sample > 0)

    def process(self, samples: Samples, reference: Samples | None = None, decisions: Sequence[Decision] = ()) -> Signal:
        n = samples.shape[1]
        if n == 0 or isinstance(self._filter, PassThrough):
            return np.where(np.isfinite(samples), samples, np.nan).astype(np.float64)
        piece = self._conditioner.piece(samples, reference, decisions)
        return np.where(self._missing.process(piece.missing[:, -n:]), np.nan, self._filter.process(piece)[:, -n:])

    def finish(self, decisions: Sequence[Decision] = ()) -> Signal:
        tail = self._filter.finish(shifted(decisions, -self._conditioner.origin))
        return np.where(self._missing.waiting, np.nan, tail)
