"""Recordings with their presses, and how they are dealt into folds."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from myoline.brake.pedal import Mask, spans
from myoline.brake.replay import late_clean
from myoline.signals import Signal

MAX_FOLDS = 7
_FOLDS_TO_NEST = 3
_ROOM_TO_CUT_S = 4.0  # so that the next part has started up before its press


@dataclass(frozen=True, eq=False)
class Drive:
    """One recording, or a stretch of one."""

    name: str
    signal: NDArray[np.float32]
    fs: float
    channels: list[str]
    down: Mask
    """Whether the pedal is down, at each sample."""
    preparing: Mask
    """Bursts labelled as leading to no press."""
    clean: Signal | None = None
    clean_delay: int = 0

    def cleaned_by(self, method: str | None) -> Self:
        if method is None:
            return self
        clean, delay = late_clean(self.signal, self.fs, method)
        return replace(self, clean=clean, clean_delay=delay)

    def cut_between_presses(self, n_parts: int) -> list[Self]:
        """Cut into at most `n_parts`, each with about as many presses."""
        rests = [(end, start) for (_, end), (start, _) in pairwise(spans(self.down))]
        cuts = [(end + start) // 2 for end, start in rests if start - end >= _ROOM_TO_CUT_S * self.fs]
        ends = [int(group[-1]) for group in np.array_split([*cuts, len(self.down)], min(n_parts, len(cuts) + 1))]
        return [
            replace(
                self,
                signal=self.signal[:, start:end],
                down=self.down[start:end],
                preparing=self.preparing[start:end],
                clean=None if self.clean is None else self.clean[:, start:end],
            )
            for start, end in pairwise([0, *ends])
        ]


def deal(drives: Sequence[Drive]) -> list[list[Drive]]:
    """Deal whole recordings into folds, each with a press. Too few recordings are first cut in time."""
    pressed = [drive for drive in drives if drive.down.any()]
    idle = [drive for drive in drives if not drive.down.any()]
    if len(pressed) < _FOLDS_TO_NEST:
        pressed = [part for drive in pressed for part in drive.cut_between_presses(MAX_FOLDS // len(pressed))]
    n_folds = min(MAX_FOLDS, len(pressed))
    return [pressed[fold::n_folds] + idle[fold::n_folds] for fold in range(n_folds)]
