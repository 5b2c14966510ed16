"""Saving a training run as it goes, and resuming it."""

import pickle
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch

from myoline.atomic import atomic_path
from myoline.errors import MyolineError

_EVERY_STEPS = 250


@dataclass(frozen=True)
class Checkpoint:
    path: Path
    run: dict[str, Any]
    """What tells this run from another: its settings and its data."""
    parts: Sequence[Any]
    """The network and the optimisers."""

    def save_if_due(self, steps_done: int, carry: dict[str, Any] | None = None) -> None:
        if steps_done % _EVERY_STEPS == 0:
            saved = self.run | {"step": steps_done, "carry": carry, "parts": [part.state_dict() for part in self.parts]}
            with atomic_path(self.path) as draft:
                torch.save(saved, draft)

    def resume(self) -> tuple[int, dict[str, Any] | None]:
        """Load the parts, if there is a file. Return the steps done, and what was saved beside them."""
        if not self.path.exists():
            return 0, None
        try:
            saved = torch.load(self.path, weights_only=True)
            if any(saved[key] != value for key, value in self.run.items()):
                raise MyolineError(
                    f"{self.path} is from a run with other settings or data. Repeat those, or delete it."
                )
            for part, state in zip(self.parts, saved["parts"], strict=True):
                part.load_state_dict(state)
            return saved["step"], saved["carry"]
        except (OSError, RuntimeError, KeyError, EOFError, pickle.UnpicklingError) as error:
            raise MyolineError(f"{self.path} is damaged. Delete it to train from the start.") from error
