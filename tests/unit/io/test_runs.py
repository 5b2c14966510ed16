"""The recorded run's format, and `myoline diff`."""

from contextlib import suppress

import numpy as np
import pytest
from mcap.reader import NonSeekingReader, make_reader
from tests.support.samples import read

import myoline
from myoline.io.run import container
from myoline.io.run.container import RunReader, RunWriter
from myoline.scoring.run_diff import first_difference
from myoline.wire.messages_pb2 import Brake, Chunk
from myoline_services.harness.inputs import made_up


def record(path, change=lambda service, chunk: None, streams=("s",), n_chunks=30):
    writer = RunWriter(path)
    for seq in range(n_chunks):
        for service in ("denoiser", "brake-classifier"):
            for stream in streams:
                chunk = made_up(service, stream, seq)
                if service == "brake-classifier":
                    chunk.brake.steps.add(known_at=10 * seq + 10, state=Brake.NO_BRAKE, probability=0.25)
                change(service, chunk)
                writer.add(service, chunk)
        if seq % 10 == 9:
            writer.flush()
    writer.close()
    return path


def test_a_run_that_was_cut_short_says_so_and_so_does_diff(tmp_path):
    def ended(service, chunk):
        if chunk.seq == 29:
            chunk.kind, chunk.n_samples, chunk.samples, chunk.cleaned.samples = (
                Chunk.END,
                0,
                b"",
                bytes(4 * len(chunk.stream.channels) * chunk.cleaned.delay),
            )
            chunk.ClearField("truth")

    whole, cut = record(tmp_path / "run.mcap", ended), tmp_path / "cut.mcap"
    cut.write_bytes(whole.read_bytes()[:-200])
    assert (read(whole)[1], "cut short after 0.200 s" in read(cut)[1]) == ("", True)
    assert first_difference(whole, cut, 1e-4).startswith("At 0.200 s, the second run ends early")
    messages = []
    with cut.open("rb") as file, suppress(Exception):  # as runs.md advises
        messages += (message for *_, message in NonSeekingReader(file).iter_messages(log_time_order=False))
    assert len(messages) == 40


def test_the_mcap_library_reads_a_run(tmp_path):
    with record(tmp_path / "run.mcap").open("rb") as file:
        found = list(make_reader(file, validate_crcs=True).iter_messages(topics=["/denoiser"]))
    assert {(schema.name, channel.message_encoding) for schema, channel, _ in found} == {
        ("myoline.v1.Chunk", "protobuf")
    }
    assert [Chunk.FromString(message.data).seq for *_, message in found] == list(range(30))


def test_a_run_cut_anywhere_opens_up_to_its_last_flush_and_can_be_continued(tmp_path):
    whole, path = record(tmp_path / "run.mcap").read_bytes(), tmp_path / "cut.mcap"
    lengths = set()
    for size in range(100, len(whole), 97):
        path.write_bytes(whole[:size])
        reader = RunReader(path)
        kept = [chunk.seq for _, chunk in reader.chunks("denoiser")]
        lengths.add(len(kept))
        writer = RunWriter(path, reader)
        for seq in range(len(kept), 30):
            writer.add("denoiser", made_up("denoiser", "s", seq))
        writer.close()
        np.testing.assert_array_equal(myoline.read(path).signal, myoline.read(tmp_path / "run.mcap").signal)
    assert {0, 10, 20} <= lengths <= {0, 10, 20, 30}


def test_damage_and_strangers_are_reported(tmp_path, monkeypatch):
    content = bytearray(record(tmp_path / "run.mcap").read_bytes())
    content[len(content) // 2] ^= 0xFF
    (tmp_path / "damaged.mcap").write_bytes(content)
    (tmp_path / "other.mcap").write_bytes(b"time,emg\n0,1\n")
    with monkeypatch.context() as later:
        later.setattr(container, "FORMAT_VERSION", 2)
        record(tmp_path / "newer.mcap")
    for name, words in (("damaged", "damaged after byte"), ("other", "not a Myoline run"), ("newer", "Upgrade")):
        with pytest.raises(myoline.MyolineError, match=words):
            myoline.read(tmp_path / f"{name}.mcap")


def test_several_streams_warn_and_can_be_named(tmp_path):
    path = record(tmp_path / "run.mcap", streams=("left", "right"))
    with pytest.warns(myoline.MyolineWarning, match="right/clean"):
        myoline.read(path, stream="clean")
    assert myoline.read(path, stream="right/clean", channels=["right"]).signal.shape == (1, 300)
    with pytest.raises(myoline.MyolineError, match="left, right"):
        myoline.read(path, stream="middle")
