"""The agent of method `auto`. It picks each channel's action, and names what is in the channel."""

import numpy as np
from numpy.typing import NDArray

from myoline.agent.auto_senses import Senses
from myoline.filters.auto import HUM, LEAVE, NETWORK
from myoline.filters.base import Agent, Decision, Piece, Setup
from myoline.filters.network_inputs import Floats
from myoline.noise.kinds import Contaminant

KIND = "auto-agent"
MEMORY = 64
NAMED = np.array([flag for flag in Contaminant if flag is not Contaminant.OTHER])
"""The flag behind each of the model's `presence` outputs."""
_SURE_OF_LEAVE, _SURE_OF_HUM = 0.9, 0.8
_NAME_ON, _NAME_OFF = 0.65, 0.35  # apart, so that a name does not flicker


def choose(values: Floats) -> NDArray[np.int64]:
    """Overrule the network only when sure. `values` ends in the odds that `LEAVE` and `HUM` would do as well."""
    otherwise = np.where(values[..., HUM] > _SURE_OF_HUM, HUM, NETWORK)
    return np.where(values[..., LEAVE] > _SURE_OF_LEAVE, LEAVE, otherwise)


class AutoAgent(Agent):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        setup.models.get(KIND)
        self._senses = Senses(setup.fs, setup.n_channels)
        self.period = self._senses.period
        self._hidden = self._cell = np.zeros((1, setup.n_channels, MEMORY), np.float32)
        self._found = np.zeros(setup.n_channels, np.int64)
        self._decided = 0

    def observe(self, piece: Piece) -> list[Decision]:
        senses = self._senses.sense(piece)
        if senses is None:
            return []
        values, presence, self._hidden, self._cell = self.setup.models.get(KIND).run(
            {"senses": senses, "hidden": self._hidden, "cell": self._cell}
        )
        decisions = []
        for actions, on, kept in zip(
            choose(values), (presence > _NAME_ON) @ NAMED, (presence > _NAME_OFF) @ NAMED, strict=True
        ):
            self._found = on | self._found & kept
            decisions.append(Decision(self._decided, self._decided + self.period, actions, self._found))
            self._decided += self.period
        return decisions
