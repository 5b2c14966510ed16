"""A `Delivery` whose chunks are parsed with it. One call for all of them costs far less than one for each."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, cast

from google.protobuf import descriptor_pb2, descriptor_pool
from google.protobuf.internal import builder

from myoline.wire.messages_pb2 import DESCRIPTOR, Chunk, Delivery


class ParsedDelivery(Protocol):
    """Its chunks share their memory, so one that is kept keeps them all."""

    version: int
    session: int
    offset: int
    sent_us: int
    chunks: Sequence[Chunk]


def _parser() -> Callable[[bytes], ParsedDelivery]:
    """On the wire, a field of bytes and a field of messages look the same."""
    file = descriptor_pb2.FileDescriptorProto(name=f"{__name__}.proto", package=__name__, syntax="proto3")
    file.dependency.append(DESCRIPTOR.name)
    Delivery.DESCRIPTOR.CopyToProto(message := file.message_type.add())
    chunks = next(field for field in message.field if field.name == "chunks")
    chunks.type, chunks.type_name = chunks.TYPE_MESSAGE, f".{Chunk.DESCRIPTOR.full_name}"
    built: dict[str, Any] = {}  # as generated code does it, which works with every protobuf
    descriptor = descriptor_pool.Default().AddSerializedFile(file.SerializeToString())
    builder.BuildTopDescriptorsAndMessages(descriptor, __name__, built)
    return cast(Callable[[bytes], ParsedDelivery], built[message.name].FromString)


parse_delivery = _parser()
"""Raises `DecodeError` if the delivery or any chunk in it is damaged."""
