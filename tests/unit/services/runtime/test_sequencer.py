"""Whatever a producer sends, a service sees valid chunks, each once and in order."""

from itertools import pairwise

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myoline.wire.messages_pb2 import Chunk
from myoline.wire.validation import MAX_CHUNK_BYTES, chunk_fault
from myoline_services.harness.inputs import made_up
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.sequencer import Sequencer


def chunk(seq, stream="a", **changes):
    made = made_up("contamination", stream, seq)
    for name, value in changes.items():
        setattr(made, name, value)
    return made.SerializeToString()


def feed(*payloads, max_streams=8):
    tally, batches = Tally(), {}
    sequencer = Sequencer("rl-agent", "contamination", max_streams, tally, lambda: None)
    for payload in payloads:
        sequencer.accept(payload, batches, 0.0)
    return batches, dict(tally.counts), sequencer


def shape(batches, stream="a"):
    return " ".join(f"{'DGE'[c.kind]}{c.n_samples}" for c in batches[stream, 1])


@pytest.mark.parametrize(
    ("bad", "event", "expected"),
    [
        (chunk(1, samples=b"abc"), "refused_invalid", "D10 G10 D10 D10"),
        (chunk(1, kind=9), "refused_invalid", "D10 G10 D10 D10"),
        (chunk(1, first_sample=10**12), "refused_invalid", "D10 G10 D10 D10"),
        (chunk(1, n_samples=4 * 10**9), "refused_invalid", "D10 G0 G20 D10"),
        (chunk(1, gap_reason="x" * MAX_CHUNK_BYTES), "refused_oversized", "D10 G10 D10 D10"),
    ],
    ids=["short", "kind", "start", "length", "oversized"],
)
def test_a_bad_chunk_becomes_a_gap_and_other_streams_go_on(bad, event, expected, caplog):
    batches, counts, _ = feed(chunk(0), chunk(0, "b"), bad, chunk(1, "b"), chunk(2), chunk(3))
    assert (shape(batches), shape(batches, "b")) == (expected, "D10 D10")
    assert list(counts) == [event]
    assert "chunk 1 of 'a'" in caplog.text


def test_duplicates_and_garbage_are_dropped():
    batches, counts, _ = feed(chunk(0), chunk(0), b"\xff\xff", chunk(1))
    assert (shape(batches), counts) == ("D10 D10", {"refused_duplicate": 1, "refused_garbage": 1})


def test_an_early_chunk_is_asked_for_again_and_a_lasting_hole_becomes_gaps():
    batches, counts, sequencer = feed(chunk(0), chunk(3))
    assert (shape(batches), counts, sequencer.wants_resend) == ("D10", {"refused_out_of_order": 1}, True)
    assert shape(feed(chunk(0), chunk(3), chunk(1), chunk(2), chunk(3))[0]) == "D10 D10 D10 D10"
    assert shape(feed(chunk(0), chunk(3), chunk(3))[0]) == "D10 G20 G0 D10"


def test_streams_are_capped():
    batches, counts, _ = feed(chunk(0, "a"), chunk(0, "b"), chunk(0, "c"), chunk(1, "a"), max_streams=2)
    assert (sorted(batches), shape(batches)) == ([("a", 1), ("b", 1)], "D10 D10")
    assert counts == {"refused_too_many_streams": 1}


def test_a_streams_description_cannot_change_unless_it_was_evicted():
    renamed = Chunk.FromString(chunk(1))
    renamed.stream.channels[0] = "other"
    batches, counts, sequencer = feed(chunk(0), renamed.SerializeToString(), chunk(2))
    assert (shape(batches), counts) == ("D10 G10 D10", {"refused_invalid": 1})
    sequencer.streams.clear()
    batches.clear()
    for payload in (renamed.SerializeToString(), chunk(2)):
        sequencer.accept(payload, batches, 0.0)
    assert shape(batches) == "D10 G10"


def mutated(seq, at, byte):
    payload = bytearray(chunk(seq))
    payload[at % len(payload)] = byte
    return bytes(payload)


SEQS = st.integers(0, 6)
PAYLOADS = SEQS.map(chunk) | st.binary(max_size=30) | st.builds(mutated, SEQS, st.integers(0, 60), st.integers(0, 255))


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.lists(PAYLOADS, max_size=14))
def test_any_input_gives_unbroken_valid_streams(payloads):
    for chunks in feed(*payloads)[0].values():
        for before, after in pairwise(chunks):
            assert (after.seq, after.first_sample) == (before.seq + 1, before.first_sample + before.n_samples)
            assert after.stream == before.stream
            assert before.kind != Chunk.END
        assert not any(chunk_fault(c, len(c.stream.channels), c.stream.n_references, None) for c in chunks)
