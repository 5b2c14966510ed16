"""What a format's writer is given."""

from collections.abc import Iterable
from dataclasses import dataclass

from myoline.io.contents import Block, Column, Role


@dataclass
class Sheet:
    columns: list[Column]
    emg: list[int]
    """Indices of the EMG channels, in their order."""
    fs: float
    n_samples: int
    blocks: Iterable[Block]
    """Can be read once."""
    has_clock: bool = False
    """Whether one of the columns already gives the rate."""

    def others(self, *without: Role) -> list[int]:
        emg = set(self.emg)
        return [i for i, column in enumerate(self.columns) if i not in emg and column.role not in without]
