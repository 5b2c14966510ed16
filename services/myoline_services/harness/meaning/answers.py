"""What the checks are given, and what they give back."""

from dataclasses import dataclass

from myoline.wire.messages_pb2 import Chunk


@dataclass(frozen=True)
class Answers:
    sent: list[Chunk]
    """None for a source."""
    chunks: list[Chunk]
    method: str
    """The setting that the service was started with."""


class Remark(str):
    """Something that is allowed, but that its author should hear of."""

    __slots__ = ()


def at(chunk: Chunk) -> str:
    kind = {Chunk.GAP: "the gap", Chunk.END: "the end"}.get(chunk.kind, "the chunk")
    return f"{kind} at sample {chunk.first_sample}"
