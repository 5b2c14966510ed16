"""The two halves of cleaning a stream. `Denoiser` runs both; the rl-agent and denoiser services run one each."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.delay import DelayLine
from myoline.dsp.offset import OffsetRemover
from myoline.signals import Samples, Signal
from myoline.streaming.base import Agent, Decision, Filter, InputChunk, Setup
from myoline.streaming.centring import Centring
from myoline.timeline.dropouts import DropoutFinder

_ONE, _NAN = np.float32(1), np.float32(np.nan)


def shifted(decisions: Sequence[Decision], by: int) -> list[Decision]:
    return [replace(d, sample=d.sample + by, known_at=d.known_at + by) if by else d for d in decisions]


class Conditioner:
    """Turns raw samples into chunks.

    A stream that is joined late is padded back to the last point of the grid, its `origin`. So frames and
    decisions fall on the same samples as they would have from the start.
    """

    def __init__(self, setup: Setup, centring: Centring, first_sample: int, period: int) -> None:
        self._centring = centring
        self.holding = centring.hold > 0
        """No chunk has come out yet, since the centring waits for more samples."""
        self._reference = OffsetRemover(setup.fs, setup.n_references)
        self._padding = first_sample % period
        self.origin = first_sample - self._padding

    def prepare(
        self, samples: Samples, reference: Samples | None = None, decisions: Sequence[Decision] = ()
    ) -> InputChunk:
        if self._padding:
            widths, self._padding = ((0, 0), (self._padding, 0)), 0
            samples = np.pad(samples, widths, constant_values=np.nan)
            reference = None if reference is None else np.pad(reference, widths, constant_values=np.nan)
        signal, missing = self._centring.process(samples)
        self.holding = signal.shape[1] == 0
        centred = None if reference is None else self._reference.process(reference)[0]
        return InputChunk(signal, missing, centred, shifted(decisions, -self.origin))


class AgentDriver:
    """Runs an agent on raw samples."""

    def __init__(self, agent: Agent, first_sample: int = 0) -> None:
        self.agent = agent
        setup = replace(agent.setup, n_references=0)
        self._conditioner = Conditioner(setup, agent.centring(), first_sample, agent.period)
        self._dropouts = DropoutFinder(setup.fs, setup.n_channels)
        self.origin = self._conditioner.origin

    def process(self, samples: Samples, is_measured: bool = False) -> list[Decision]:
        """A caller that has `FilterDriver.measured` at hand passes that, always, and says so."""
        if samples.shape[1] == 0:
            return []
        chunk = self._conditioner.prepare(samples if is_measured else self._dropouts.masked(samples))
        return shifted(self.agent.observe(chunk), self.origin)

    def finish(self) -> list[Decision]:
        return shifted(self.agent.finish(), self.origin)


class FilterDriver:
    """Runs a filter on raw samples. A sample that was missing is NaN in the output.

    A receiver's filler is kept from the filter as well. It comes out as 0, so that finite input gives finite output.
    """

    def __init__(self, filter: Filter, first_sample: int = 0) -> None:
        self.filter = filter
        self.delay = filter.delay
        centring = filter.centring()
        self._conditioner = Conditioner(filter.setup, centring, first_sample, filter.period)
        self._factors = DelayLine(filter.setup.n_channels, self.delay, np.nan if first_sample else 1.0)
        self._dropouts = DropoutFinder(filter.setup.fs, filter.setup.n_channels)
        self._held: list[Decision] = []
        self._silent = max(centring.hold - 1, 0)  # output from before the stream's start, while input may be held

    @property
    def has_filler(self) -> NDArray[np.bool_]:
        """The channels in which some has been found so far."""
        return self._dropouts.has_filler

    def measured(self, samples: Samples) -> Samples:
        """The next samples with NaN for filler, for a caller that needs them too. It then passes them to `process`."""
        return samples if self.filter.is_exact else self._dropouts.masked(samples)

    def process(
        self,
        samples: Samples,
        reference: Samples | None = None,
        decisions: Sequence[Decision] = (),
        measured: Samples | None = None,
    ) -> Signal:
        n = samples.shape[1]
        if n == 0:
            return np.zeros(samples.shape)
        measured = self.measured(samples) if measured is None else measured
        chunk = self._conditioner.prepare(measured, reference, [*self._held, *decisions])
        if chunk.signal.shape[1]:
            self._held, output = [], self.filter.process(chunk)[:, -n:]
        else:
            self._held, output = [*self._held, *decisions], np.zeros(samples.shape)
        if self._silent:
            output[:, : self._silent], self._silent = 0, max(self._silent - n, 0)
        factors = np.where(np.isfinite(samples), _ONE if measured is samples else np.isfinite(measured), _NAN)
        return output * self._factors.process(factors)

    def finish(self, decisions: Sequence[Decision] = ()) -> Signal:
        if self._silent or self._conditioner.holding:  # the stream is shorter than the delay
            return self.process(np.full(self._factors.waiting.shape, np.nan, np.float32), None, decisions)
        tail = self.filter.finish(shifted(decisions, -self._conditioner.origin))
        return tail * self._factors.waiting
