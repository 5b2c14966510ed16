"""One stream, ready to be looked through."""

from dataclasses import dataclass, field

from myoline.cleaning.page.axis import Axis
from myoline.timeline.event import Event
from myoline.viewer.lane import Lane

Span = tuple[float, float, str]
"""Where it starts and stops on the axis, and some words on it."""


@dataclass
class Review:
    axis: Axis
    channels: list[str]
    units: list[str]
    lanes: dict[str, Lane]
    """`recorded`, and any of `cleaned` and `truth`, with a row a channel."""
    facts: list[str] = field(default_factory=list)
    """Sentences on where it comes from."""
    notes: list[str] = field(default_factory=list)
    """Warnings."""
    is_simulated: bool = False
    events: list[Event] = field(default_factory=list)
    gaps: list[Span] = field(default_factory=list)
    brakings: list[Span] = field(default_factory=list)
    brake_lanes: dict[str, Lane] = field(default_factory=dict)
    """Any of `probability` and `pedal`, with one row."""


def gap_in_words(n_samples: int, fs: float, reason: str) -> str:
    length = f"{n_samples / fs:.3f} s" if n_samples else "of unknown length"
    return f"{length} ({reason})" if reason else length
