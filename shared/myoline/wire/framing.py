"""Writing deliveries by joining bytes, which protobuf reads as one message. A chunk is then serialised only once."""

import struct
from functools import lru_cache

from myoline.wire.messages_pb2 import Chunk, Delivery, Timing

_FLOAT = struct.Struct("<f")
_LENGTH_FOLLOWS = 2


class Stamper:
    def __init__(self, service: str) -> None:
        self._timing = Chunk(timings=[Timing(service=service, age_s=1)]).SerializeToString()[: -_FLOAT.size]

    def entries(self, chunks: list[Chunk], now_us: int) -> list[bytes]:
        """Each chunk with the service's `Timing` appended, as one more of a serialised delivery's `chunks`."""
        entries, timing = [], self._timing
        for chunk in chunks:
            body, age = chunk.SerializeToString(), _FLOAT.pack((now_us - chunk.acquired_us) * 1e-6)
            entries.append(b"".join((_heading(len(body) + len(timing) + 4), body, timing, age)))
        return entries


@lru_cache(maxsize=4096)
def _heading(size: int) -> bytes:
    """The field's tag, and its size as a varint."""
    heading = bytearray([Delivery.CHUNKS_FIELD_NUMBER << 3 | _LENGTH_FOLLOWS])
    while size > 0x7F:
        heading.append(size & 0x7F | 0x80)
        size >>= 7
    heading.append(size)
    return bytes(heading)
