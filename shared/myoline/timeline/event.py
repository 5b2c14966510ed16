"""Something that happened during a recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    """A marker, annotation or comment.

    Examples
    --------
    >>> import myoline
    >>> myoline.read("sample.csv").events[0] == myoline.Event("heel_strike", 1.5)
    True
    """

    label: str
    """Its text, by which the analyses choose events."""
    onset_s: float
    """On the recording's own clock, as `Recording.time_s` is."""
    duration_s: float = 0.0
    """0 for an instant."""
    trial: int = 0
    """An index into `Recording.trials`, since the clock starts again in each."""
