"""A loss of samples."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Gap:
    """Samples that the source lost."""

    sample: int
    """Index, in the recording's signal, of the first sample at or after the loss."""
    n_samples: int
    """How many are missing; 0 if that is unknown."""
    reason: str
    in_signal: bool = False
    """True if the signal holds them, as NaN on some channel. False if the file has no rows for them."""
