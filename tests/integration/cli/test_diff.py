"""`myoline diff`."""

import pytest
from tests.unit.io.test_runs import record

from myoline.wire.messages_pb2 import Brake
from myoline.wire.samples import pack, unpack


def nudge(service, chunk):
    if service == "denoiser" and chunk.seq in (12, 20):
        cleaned = unpack(chunk.cleaned.samples, 2).copy()
        cleaned[1, 3] += 0.1
        chunk.cleaned.samples = pack(cleaned)


def brake_once(service, chunk):
    if chunk.brake.steps and chunk.seq == 5:
        chunk.brake.steps[0].state = Brake.BRAKE


@pytest.mark.parametrize(
    ("other", "options", "code", "words"),
    [
        ({}, ("--tolerance", 0), 0, "agree"),
        ({"change": nudge}, (), 1, "At 0.123 s, s/clean, channel right, sample 123"),
        ({"change": nudge}, ("--tolerance", 0.01), 0, "agree"),
        ({"change": brake_once}, (), 1, "At 0.059 s, s, the brake state"),
        ({"n_chunks": 25}, (), 1, "300 samples against 250"),
        ({"streams": ("s", "t")}, (), 1, "streams differ"),
    ],
)
def test_diff_shows_the_first_difference(cli, tmp_path, other, options, code, words):
    runs = record(tmp_path / "a.mcap"), record(tmp_path / "b.mcap", **other)
    assert words in cli("diff", *runs, *options, code=code).stdout
