"""The short cuts in writing and reading a delivery give what protobuf's own calls do."""

import pytest

from myoline.wire.framing import Stamper
from myoline.wire.messages_pb2 import Chunk, Delivery
from myoline.wire.parsed import parse_delivery


@pytest.mark.parametrize("size", [0, *range(80, 100), 16_340, 16_380, 3_000_000])
def test_joined_bytes_are_a_delivery_of_stamped_chunks(size):
    chunks = [Chunk(seq=seq, samples=bytes(size), acquired_us=seq * 250_000, brake={"state": 2}) for seq in range(3)]
    for chunk in chunks:
        chunk.timings.add(service="acquisition", age_s=0.125)
    header = Delivery(version=1, session=7, offset=300, sent_us=5).SerializeToString()
    message = b"".join([header, *Stamper("denoiser").entries(chunks, 500_000)])
    for chunk, age_s in zip(chunks, (0.5, 0.25, 0), strict=True):
        chunk.timings.add(service="denoiser", age_s=age_s)
    assert [Chunk.FromString(payload) for payload in Delivery.FromString(message).chunks] == chunks
    parsed = parse_delivery(message)
    assert (parsed.version, parsed.session, parsed.offset, parsed.sent_us, parsed.chunks[:]) == (1, 7, 300, 5, chunks)
