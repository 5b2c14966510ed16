"""Writing deliveries by joining bytes, which protobuf reads as one message. A chunk is then serialised only once."""

import struct

from myoline.wire.messages_pb2 import Chunk, Delivery, Timing

_FLOAT = struct.Struct("<f")
_LENGTH_FOLLOWS = 2
_MAX_HEADINGS = 4096


class _Headings(dict[int, bytes]):
    """By a chunk's size: the field's tag, and that size as a varint."""

    def __missing__(self, size: int) -> bytes:
        if len(self) >= _MAX_HEADINGS:
            self.clear()
        heading, left = bytearray([Delivery.CHUNKS_FIELD_NUMBER << 3 | _LENGTH_FOLLOWS]), size
        while left > 0x7F:
            heading.append(left & 0x7F | 0x80)
            left >>= 7
        return self.setdefault(size, bytes([*heading, left]))


class Stamper:
    def __init__(self, service: str) -> None:
        self._timing = Chunk(timings=[Timing(service=service, age_s=1)]).SerializeToString()[: -_FLOAT.size]
        self._headings = _Headings()

    def entries(self, chunks: list[Chunk], now_us: int) -> list[bytes]:
        """Each chunk with the service's `Timing` appended, as one more of a serialised delivery's `chunks`."""
        entries = []
        for chunk in chunks:
            body = chunk.SerializeToString() + (self._timing + _FLOAT.pack((now_us - chunk.acquired_us) * 1e-6))
            entries.append(self._headings[len(body)] + body)
        return entries
