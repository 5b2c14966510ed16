"""The brake-classifier's chunks as decisions, in which a skip, silence and the end are `unknown`."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

from myoline.brake.events import State
from myoline.scoring.watch import ENDED, SILENT
from myoline.wire.decisions import brake_steps
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline_services.observing.placing import Placer

_SILENCE_S = 0.5
STOPPED = "the platform has stopped"


@dataclass(frozen=True)
class BrakeDecision:
    """One decision of the brake-classifier, as `observe` gives it. It holds until the next one of its stream.

    Attributes
    ----------
    stream : str
        The stream's name.
    time_s : float
        The time of the newest sample that the decision needed, on the source's clock, as in events.csv.
    state : enum.IntEnum
        Equal to `Brake.BRAKE`, `Brake.NO_BRAKE` or `Brake.UNKNOWN`. `state.name` is that word.
    probability : float
        Of braking, from 0 to 1.
    reason : str
        Why the state is unknown, or empty.
    changed : bool
        Whether the state differs from that of the stream's decision before. It is true of the first.
    age_s : float
        How long ago that sample was acquired. It grows if your loop is too slow.
    braking : bool
        Whether the state is `Brake.BRAKE`.

    Examples
    --------
    >>> from myoline_services.api import observe
    >>> onsets_s = [d.time_s for d in observe("brake") if d.braking and d.changed]  # doctest: +SKIP
    """

    stream: str
    time_s: float
    state: State
    probability: float
    reason: str
    changed: bool
    age_s: float

    @property
    def braking(self) -> bool:
        """Whether the state is `Brake.BRAKE`."""
        return self.state == State.BRAKE


class DecisionMaker:
    """For one stream's name. Of a live stream, what was acquired before `since_us` is left out."""

    def __init__(self, name: str, stream: Stream, placer: Placer, since_us: int) -> None:
        self._name, self._fs, self._live, self._placer = name, stream.fs, stream.live, placer
        self._since_us = since_us if stream.live else 0
        self._state: State | None = None
        self._stop = self._acquired_us = 0
        self._silent_at = 0.0

    def add(self, start: int, chunk: Chunk, hole: Chunk | None) -> Iterator[BrakeDecision]:
        """Take a chunk that starts at sample `start`, and the gap before it if there is one."""
        if hole and self._state is not None:
            yield self._decision(self._stop, State.UNKNOWN, 0.0, hole.gap_reason)
        self._stop, self._acquired_us = start + chunk.n_samples, chunk.acquired_us
        if self._state is None and chunk.acquired_us < self._since_us:
            return
        for known_at, state, probability in brake_steps(chunk):
            reason = (chunk.brake.reason or chunk.gap_reason) if state == State.UNKNOWN else ""
            yield self._decision(known_at - chunk.first_sample + start, State(state), probability, reason)
        if chunk.kind == Chunk.END:
            yield self._decision(self._stop, State.UNKNOWN, 0.0, ENDED)
        self._silent_at = time.monotonic() + _SILENCE_S + min(chunk.n_samples / self._fs, 1.0)

    def flush(self) -> Iterator[BrakeDecision]:
        """Nothing is kept back."""
        yield from ()

    def pause(self, is_last: bool) -> Iterator[BrakeDecision]:
        """Call when nothing more is waiting. A replay that is held up is not silent: its time stands still."""
        is_silent = self._live and time.monotonic() > self._silent_at
        if self._state not in (None, State.UNKNOWN) and (is_last or is_silent):
            yield self._decision(self._stop, State.UNKNOWN, 0.0, STOPPED if is_last else SILENT)

    def _decision(self, n_read: int, state: State, probability: float, reason: str) -> BrakeDecision:
        changed, self._state = state != self._state, state
        time_s = self._placer.clock(self._name).time_of(max(0, n_read - 1))
        age_s = max(0.0, time.time() - self._acquired_us / 1e6) + (self._stop - n_read) / self._fs
        return BrakeDecision(self._name, time_s, state, probability, reason, changed, age_s)
