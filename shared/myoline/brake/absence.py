"""Telling a signal that is only being cleaned from one whose brake model does not fit."""

from collections.abc import Collection

from myoline.models.model import Model
from myoline.wire.messages_pb2 import Chunk

NO_MODEL = "There is no brake model for these channels. Train one with `myoline train brake`."
"""The reason for `unknown` when the user chose no model, and the simulated driver's reads other channels."""


def is_for_the_demo(model: Model, channels: Collection[str]) -> bool:
    """Whether it is a model of the simulated driver, and these are not that driver's channels."""
    return model.card.simulated and not set(model.card.channels or ()) <= set(channels)


def asks_for_braking(chunk: Chunk) -> bool:
    """Whether its brake state is worth showing. Whoever names a pedal wants to hear that there is no model."""
    return chunk.HasField("brake") and (chunk.brake.reason != NO_MODEL or bool(chunk.truth.pedal))
