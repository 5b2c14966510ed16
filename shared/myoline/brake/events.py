"""What a brake detector decides, and the brakings that its decisions add up to."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from myoline.atomic import atomic_path
from myoline.io.quoting import as_text
from myoline.timeline.clock import Clock


class State(IntEnum):
    """The values are part of the wire contract."""

    UNKNOWN = 0
    NO_BRAKE = 1
    BRAKE = 2


class Step(NamedTuple):
    known_at: int
    """How many samples of the stream the detector had read."""
    state: State
    probability: float
    reason: str = ""
    """Why the state is unknown."""


class Event(NamedTuple):
    """One braking. Each time is that of the newest input sample that the decision needed."""

    onset_s: float
    release_s: float
    probability: float
    """Its peak."""


def find_events(steps: Iterable[Step], clock: Clock, n_samples: int) -> list[Event]:
    """Join each run of `brake` steps. Any other state ends it, and so does the end of the stream."""
    events = []
    onset_s, peak = None, 0.0
    for step in steps:
        if step.state == State.BRAKE:
            if onset_s is None:
                onset_s, peak = clock.time_of(step.known_at - 1), 0.0
            peak = max(peak, step.probability)
        elif onset_s is not None:
            events.append(Event(onset_s, clock.time_of(step.known_at - 1), peak))
            onset_s = None
    if onset_s is not None:
        events.append(Event(onset_s, clock.time_of(n_samples - 1), peak))
    return events


def write_events(path: Path, events: Iterable[Event] | dict[str, list[Event]]) -> None:
    """Write events.csv. Events by stream get a fourth column, `stream`, if there are several streams."""
    _replace(path, _lines(events if isinstance(events, dict) else {"": list(events)}))


class EventsFile:
    """The events.csv of a run that is going on. New rows are appended, so that a program can follow the file."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines: list[bytes] = []
        self._size = 0

    def grow(self, events: dict[str, list[Event]]) -> None:
        """Make it hold these events. It is written anew only if what it holds is no longer right."""
        lines = _lines(events)
        wanted, held = Counter(lines), Counter(self._lines)
        if self._is_untouched() and held <= wanted:
            new = list((wanted - held).elements())
            with suppress(OSError), self._path.open("ab") as file:  # a row that is cut short is replaced below
                file.write(b"".join(new))
            self._lines += new
            self._size += sum(map(len, new))
            if self._is_untouched():
                return
        self.settle(events)

    def settle(self, events: dict[str, list[Event]]) -> None:
        """The same, with the rows in their final order: stream by stream."""
        lines = _lines(events)
        if lines != self._lines or not self._is_untouched():
            self._lines = []
            _replace(self._path, lines)
            self._lines, self._size = lines, sum(map(len, lines))

    def _is_untouched(self) -> bool:
        with suppress(OSError):
            return bool(self._lines) and self._path.stat().st_size == self._size
        return False


def _lines(events: dict[str, list[Event]]) -> list[bytes]:
    named = len(events) > 1
    rows = [["onset_s", "release_s", "probability"] + ["stream"] * named]
    for stream, found in events.items():
        rows += [[f"{value:.4f}" for value in event] + [as_text(stream)] * named for event in found]
    return [(",".join(row) + "\n").encode() for row in rows]


def _replace(path: Path, lines: list[bytes]) -> None:
    with atomic_path(path) as draft:
        draft.write_bytes(b"".join(lines))
