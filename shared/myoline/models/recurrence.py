"""Running a model that has an LSTM, and keeping each channel's memory from call to call."""

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.batching import Stackable
from myoline.models.cache import ModelCache


class Recurrence(Stackable):
    """A newly promoted model takes over the memory of the one before it."""

    ROWS = ("_hidden", "_cell")

    def __init__(self, models: ModelCache, kind: str, n_channels: int, layers: int, width: int) -> None:
        models.get(kind)
        self._models, self._kind = models, kind
        self._hidden = self._cell = np.zeros((n_channels, layers, width), np.float32)

    def run(self, **inputs: NDArray[np.float32]) -> list[NDArray[np.float32]]:
        """Inputs and outputs are frames x channels x values."""
        memory = {"hidden": self._hidden.swapaxes(0, 1), "cell": self._cell.swapaxes(0, 1)}
        *outputs, hidden, cell = self._models.get(self._kind).run(inputs | memory)
        self._hidden, self._cell = hidden.swapaxes(0, 1), cell.swapaxes(0, 1)
        return outputs
