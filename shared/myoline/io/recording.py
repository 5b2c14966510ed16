"""What every reader returns."""

from dataclasses import dataclass, field
from pathlib import Path

from myoline.signals import Signal
from myoline.timeline.gap import Gap


@dataclass(frozen=True, eq=False)
class Recording:
    """EMG channels at one rate, in the file's own units."""

    signal: Signal
    """Channels x samples."""
    fs: float
    channels: list[str]
    units: list[str]
    """One a channel; empty where the file does not say."""
    gaps: list[Gap] = field(default_factory=list)
    other: dict[str, Signal] = field(default_factory=dict, repr=False)
    """Numeric columns at the same rate that were not taken as EMG (a pedal, a reference), one dimension each."""
    source: Path | None = field(default=None, repr=False)
    """The file that it was read from, which `write` never overwrites."""
