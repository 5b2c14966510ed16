"""Something that happened during a recording."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Event:
    """A marker, annotation or comment.

    Example: `Event("stim", 2.5)`.
    """

    label: str
    onset_s: float
    """On the recording's own clock, as `Recording.time_s` is."""
    duration_s: float = 0.0
    trial: int = 0
    """An index into `Recording.trials`, since the clock starts again in each."""
