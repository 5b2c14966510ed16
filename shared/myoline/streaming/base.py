"""What a cleaning method implements: a filter, and for some an agent that steers it.

Both are stateful and count samples from 0. Their output is the same, bit for bit, however the input is cut
into chunks, because a service takes one chunk or many at once, as they happen to be waiting.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from myoline.models.cache import ModelCache
from myoline.signals import Signal
from myoline.streaming.centring import Centring


@dataclass(frozen=True)
class Setup:
    """All that a filter or agent is told."""

    fs: float
    n_channels: int
    models: ModelCache
    n_references: int = 0
    options: Mapping[str, Any] = field(default_factory=dict)
    """The user's settings, by the names that the method's entry lists. The filter checks the values."""


@dataclass(frozen=True, eq=False)
class Decision:
    """An agent's choice for every channel."""

    sample: int
    """The first input sample that it applies to. It holds until the next decision."""
    known_at: int
    """How many samples the agent had read when it could decide."""
    actions: NDArray[np.integer]
    """One a channel: an index into the method's `actions`."""
    found: NDArray[np.integer]
    """One a channel: the `Contaminant` flags that the agent names."""


@dataclass(frozen=True, eq=False)
class InputChunk:
    """The next samples of a stream, at least one: float64, finite, and centred by the `centring` of their reader."""

    signal: Signal
    missing: NDArray[np.bool_]
    """Where a sample was missing. The signal is 0 there, and the output will be NaN."""
    reference: Signal | None = None
    decisions: Sequence[Decision] = ()
    """Those that became known within this chunk. A filter's delay must cover the wait for them."""


class Findings(Protocol):
    def describe(self) -> list[str]:
        """For each channel, the noise that was found so far."""


class Filter(ABC):
    """Cleans a stream."""

    delay: int = 0
    """Samples by which the output is late."""
    period: int = 1
    """The filter's grid of frames or blocks repeats after this many samples."""
    is_exact: bool = False
    """It returns every sample as it came, even filler."""
    findings: Findings | None = None
    """Of a filter that names the noise itself, with no agent. One filter may go on with those of another."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def centring(self) -> Centring:
        """What takes the DC offset out of the input."""
        return _offset_remover(self.setup)

    def samples_wanted(self) -> int:
        """How long the next chunk must be to give each of the filter's threads some work."""
        return 0

    @abstractmethod
    def process(self, chunk: InputChunk) -> Signal:
        """Return as many samples as came in, `delay` samples late."""

    def finish(self, decisions: Sequence[Decision] = ()) -> Signal:
        """Return the last `delay` samples. `decisions` are those of the agent's own `finish`."""
        shape = (self.setup.n_channels, self.delay)
        if self.delay == 0:
            return np.zeros(shape)
        reference = np.zeros((self.setup.n_references, self.delay)) if self.setup.n_references else None
        return self.process(InputChunk(np.zeros(shape), np.ones(shape, bool), reference, decisions))


class Agent(ABC):
    """Chooses a filter's action for each channel, on a fixed grid of samples."""

    period: int = 1
    """Until the stream ends, decisions become known only at multiples of this many samples."""

    def __init__(self, setup: Setup) -> None:
        self.setup = setup

    def centring(self) -> Centring:
        """What takes the DC offset out of the input. It may not hold samples back."""
        return _offset_remover(self.setup)

    @abstractmethod
    def observe(self, chunk: InputChunk) -> list[Decision]:
        """Return the decisions that became known within this chunk."""

    def finish(self) -> list[Decision]:
        """Return the decisions that only the end of the stream settles."""
        return []


def _offset_remover(setup: Setup) -> Centring:
    from myoline.dsp.offset import OffsetRemover  # loads numba, which the services that only read decisions do without

    return OffsetRemover(setup.fs, setup.n_channels)
