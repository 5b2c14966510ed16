"""What a user asks to have protected: spans in seconds, and windows around events."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import listed
from myoline.timeline.event import Event
from myoline.timeline.timeline import Timeline

Spans = tuple[tuple[float, float], ...]
"""Start and stop, in seconds from the first sample. Lost samples count, and trials follow one another."""

_SECONDS = r"\s*(\d+\.?\d*|\.\d+)\s*"
_SPAN = re.compile(rf"{_SECONDS}[:-]{_SECONDS}")
_SIGNED = r"\s*([+-]?(?:\d+\.?\d*|\.\d+))\s*"
_WINDOW = re.compile(rf"(.+):{_SIGNED}:{_SIGNED}")


@dataclass(frozen=True)
class Window:
    """In seconds from the onset of each event with this label."""

    label: str
    start_s: float
    stop_s: float

    def fits(self, label: str) -> bool:
        return label.casefold() == self.label.casefold()


@dataclass(frozen=True)
class Protection:
    spans: Spans = ()
    windows: tuple[Window, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.spans or self.windows)

    def around(self, label: str, onset_s: float) -> Spans:
        """For an event that many seconds from the first sample."""
        return tuple((onset_s + w.start_s, onset_s + w.stop_s) for w in self.windows if w.fits(label))

    def check_labels(self, labels: Sequence[str], owner: str) -> None:
        for window in self.windows:
            if not any(map(window.fits, labels)):
                known = f"Choose from: {listed(list(dict.fromkeys(labels)), 20)}" if labels else "Give START:STOP"
                raise MyolineError(f"{owner} has no event {window.label!r} to protect. {known}.")

    def within(self, timeline: Timeline, events: Sequence[Event], owner: str) -> Spans:
        """All the spans of a recording."""
        check_within(self.spans, timeline.n_samples / timeline.fs)
        self.check_labels([event.label for event in events], owner)
        timed = (self.around(event.label, timeline.sample_of(event) / timeline.fs) for event in events)
        return self.spans + tuple(span for spans in timed for span in spans) if self.windows else self.spans


def check_spans(spans: Any) -> Spans:
    """Take pairs of seconds, or one pair."""
    try:
        given = np.array(list(() if spans is None else spans))
        pairs = given.astype(float).reshape(-1, 2)
        fits = given.size == 0 or (given.dtype.kind in "fiu" and given.shape[-1] == 2 and given.ndim <= 2)
    except (TypeError, ValueError):
        fits = False
    if not fits:
        raise MyolineError("protect takes pairs of seconds, such as protect=[(1.0, 1.1), (3.0, 3.1)].")
    for start, stop in pairs:
        if not start < stop or stop <= 0:
            raise MyolineError(
                f"The protected span from {start:g} to {stop:g} s holds no sample. "
                "Give its start and then its stop, in seconds from the first sample."
            )
    return tuple((float(start), float(stop)) for start, stop in pairs)


def parse_protection(texts: Iterable[str]) -> Protection:
    """Read `1.0:1.1` or `stim:-0.01:0.1`, or several with commas between them. A label may hold commas too."""
    spans, windows = [], []
    for listing in texts:
        parts = listing.split(",")
        for text in parts if all(_SPAN.fullmatch(part) or _WINDOW.fullmatch(part) for part in parts) else [listing]:
            if span := _SPAN.fullmatch(text):
                spans.append((float(span[1]), float(span[2])))
            elif (window := _WINDOW.fullmatch(text)) and float(window[2]) < float(window[3]):
                windows.append(Window(window[1].strip(), float(window[2]), float(window[3])))
            else:
                raise MyolineError(
                    f"Cannot read --protect {text!r}. Write START:STOP in seconds, such as 1.0:1.1, "
                    "or an event's label and a window around it, such as stim:-0.01:0.1."
                )
    return Protection(check_spans(spans), tuple(windows))


def check_within(spans: Spans, seconds: float) -> None:
    """A span after the end is most likely in other units, and what it was meant for would go unprotected."""
    for start, stop in spans:
        if start >= seconds:
            raise MyolineError(
                f"The protected span from {start:g} to {stop:g} s lies after the end of the signal, at {seconds:g} s. "
                "Give it in seconds from the first sample."
            )
