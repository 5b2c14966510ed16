"""The annotations of EDF+: events, the time of each record, and what Myoline notes there for want of a field."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import timedelta

from myoline.timeline.event import Event
from myoline.timeline.timeline import Timeline

EQUIPMENT = "Myoline-1"
"""Marks a file that keeps these conventions. The number is their version."""
PADDING = "BAD_ACQ_SKIP"
"""Annotates the end of a record that the samples do not fill, as MNE does."""
MISSING = "BAD_missing"
"""Followed by a signal's index, annotates samples that have no value."""
CLOCK = "Myoline clock"
"""Followed by seconds, gives the time of the source's own clock from here on."""
TRIAL = "EDGE boundary"
"""Annotates the start of a later trial. MNE does not filter across it."""
PAUSED = "the recording was paused"
"""The reason for the gap between two records."""

_LIST = re.compile(rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+(?:\.\d*)?))?\x14([^\0]*)")
_OURS = re.compile(rf"{PADDING}|{MISSING} (\d+)|{CLOCK} (\S+)|{TRIAL}")


def encode(onset_s: float, label: str = "", duration_s: float = 0.0) -> bytes:
    """Without a label, it gives the time of the record that it begins."""
    onset, duration = (f"{x:{sign}.8f}".rstrip("0").removesuffix(".") for x, sign in ((onset_s, "+"), (duration_s, "")))
    return (onset + f"\x15{duration}" * (duration_s > 0) + f"\x14{label}\x14\0").encode()


def decode(text: bytes) -> Iterator[Event]:
    """The first of a record has no label."""
    for onset, duration, labels in _LIST.findall(text):
        for label in labels.removesuffix(b"\x14").split(b"\x14"):
            try:
                yield Event(label.decode(), float(onset), float(duration or 0))
            except UnicodeDecodeError:
                yield Event(label.decode("latin-1"), float(onset), float(duration or 0))


@dataclass
class Stretch:
    """Records that follow each other without a pause."""

    record: int
    onset_s: float


@dataclass
class Annotations:
    """Of a whole file. Times are the file's own, from the start in its header."""

    stretches: list[Stretch] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    padding_s: dict[int, float] = field(default_factory=dict)
    """By record."""
    clocks: list[tuple[int, float, float, bool]] = field(default_factory=list)
    """The record, the seconds into it, the source's time, and whether a trial starts."""
    clock_onsets_s: list[float] = field(default_factory=list)

    @classmethod
    def of(cls, texts: Iterable[bytes], duration_s: float, may_pause: bool, is_ours: bool) -> "Annotations":
        found = cls()
        for record, text in enumerate(texts):
            events = list(decode(text))
            last = found.stretches[-1] if record else Stretch(0, 0.0)
            onset_s = due_s = last.onset_s + (record - last.record) * duration_s
            if events and not events[0].label and (may_pause or not record):
                onset_s = events[0].onset_s
            if not record or onset_s > due_s + 1e-6 or record - 1 in found.padding_s:
                found.stretches.append(Stretch(record, onset_s))
            for event in events:
                if not (own := _OURS.fullmatch(event.label) if is_ours else None):
                    found.events += [event] * bool(event.label)
                elif event.label == PADDING:
                    found.padding_s[record] = event.duration_s
                elif own[2]:
                    is_trial = Event(TRIAL, event.onset_s) in events
                    found.clocks.append((record, event.onset_s - onset_s, float(own[2]), is_trial))
                    found.clock_onsets_s.append(event.onset_s)
        found.stretches = found.stretches or [Stretch(0, 0.0)]
        return found

    def timeline(self, fs: float, per_record: int, n_records: int) -> Timeline:
        def row(record: int) -> int:
            return record * per_record - sum(round(s * fs) for at, s in self.padding_s.items() if at < record)

        starts = {row(s.record): (self._on_clock(s.onset_s)[0], PAUSED, False) for s in self.stretches}
        for record, within_s, time_s, is_trial in self.clocks:
            why = "the time starts again" if is_trial else PAUSED
            starts[row(record) + round(within_s * fs)] = time_s, why, is_trial
        return Timeline.of_stretches(fs, row(n_records), [(at, *starts[at]) for at in sorted(starts)])

    def events_on_clock(self) -> list[Event]:
        return [
            replace(e, onset_s=time_s, trial=trial)
            for e in self.events
            for time_s, trial in [self._on_clock(e.onset_s)]
        ]

    def clock_zero(self) -> timedelta:
        """When the clock of `timeline` read 0, from the start in the header."""
        first_s = self.stretches[0].onset_s
        return timedelta(seconds=first_s - self._on_clock(first_s)[0])

    def _on_clock(self, onset_s: float) -> tuple[float, int]:
        """The source's time and trial."""
        knot = bisect_right(self.clock_onsets_s, max(onset_s, self.stretches[0].onset_s) + 1e-7) - 1
        if knot < 0:
            return onset_s, 0
        trial = sum(is_trial for *_, is_trial in self.clocks[: knot + 1])
        return round(self.clocks[knot][2] + onset_s - self.clock_onsets_s[knot], 8), trial


def missing_spans(text: bytes, fs: float) -> Iterator[tuple[int | None, int, int]]:
    """Of one record of ours: the signal, or None for padding, with the start and the stop of what it lacks."""
    events = list(decode(text))
    for event in events[1:]:
        if (own := _OURS.fullmatch(event.label)) and (own[1] or event.label == PADDING):
            start = round((event.onset_s - events[0].onset_s) * fs)
            yield int(own[1]) if own[1] else None, start, start + round(event.duration_s * fs)
