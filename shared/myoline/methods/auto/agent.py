"""The agent of method `auto`. It picks each channel's action, and names what is in the channel."""

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.batching import Stackable, batched
from myoline.methods.auto.agent_inputs import AgentFrontEnd, has_clear_tone
from myoline.methods.auto.feature_table import Floats
from myoline.methods.auto.filter import HUM, LEAVE, NETWORK, outranks_agent
from myoline.methods.auto.frames import threaded
from myoline.models.recurrence import Recurrence
from myoline.noise.kinds import Contaminant
from myoline.signals import Signal
from myoline.streaming.base import Agent, Decision, InputChunk, Setup

KIND = "auto-agent"
MEMORY = 64
NAMED = np.array([flag for flag in Contaminant if flag is not Contaminant.OTHER])
"""The flag behind each of the model's `presence` outputs, and last that behind `tone_presence`."""
_SURE_OF_LEAVE, _SURE_OF_HUM = 0.9, 0.8
_NAME_ON, _NAME_OFF = 0.65, 0.35  # apart, so that a name does not flicker


def choose(values: Floats) -> NDArray[np.int64]:
    """Overrule the network only when sure. `values` ends in the odds that `LEAVE` and `HUM` would do as well."""
    otherwise = np.where(values[..., HUM] > _SURE_OF_HUM, HUM, NETWORK)
    return np.where(values[..., LEAVE] > _SURE_OF_LEAVE, LEAVE, otherwise)


class AutoAgent(Agent, Stackable):
    ROWS = ("_front_end", "_recurrence", "_found")

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.batch_key = setup.fs, setup.models
        self._front_end = AgentFrontEnd(setup.fs, setup.n_channels)
        self.period = self._front_end.period
        self._recurrence = Recurrence(setup.models, KIND, setup.n_channels, 1, MEMORY)
        self._found = np.zeros(setup.n_channels, np.int64)
        self._decided = 0

    def observe(self, chunk: InputChunk) -> list[Decision]:
        decisions = []
        for batch in self._front_end.hops.batches(chunk):
            actions, found = self._decide(*batch)
            for choice in zip(actions.T, found.T, strict=True):
                decisions.append(Decision(self._decided, self._decided + self.period, *choice))
                self._decided += self.period
        return decisions

    @batched
    @threaded
    def _decide(self, signal: Signal, missing: NDArray[np.bool_]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
        """Return the actions and what was found, each as channels x decisions."""
        feed = self._front_end.describe(signal, missing)
        knows_tones = self.setup.models.get(KIND).card.format_version > 1
        values, *odds = self._recurrence.run(**(feed if knows_tones else {"senses": feed["senses"]}))
        if knows_tones:  # only the network can tell a tone from a stimulation train, and take it out
            values[has_clear_tone(feed["tones"])] = 0
        if outranks_agent(self.setup.models.pinned.get("denoiser")):  # so that reports name what the filter does
            values[:] = 0
        presence = np.concatenate(odds, axis=-1)
        flags = NAMED[: presence.shape[-1]]
        found = (presence > _NAME_ON) @ flags
        for named, kept in zip(found, (presence > _NAME_OFF) @ flags, strict=True):
            named |= self._found & kept
            self._found = named
        return choose(values).T, found.T
