"""events.csv and summary.json, from a classifier that leaves out `steps`."""

import json
from types import SimpleNamespace

import pytest
from tests.support.chunks import Bench

from myoline import MyolineError
from myoline.brake import events as events_module
from myoline.scoring.run_diff import first_difference
from myoline.wire.messages_pb2 import Brake, Chunk
from myoline_services.harness.inputs import made_up
from myoline_services.recorder.service import Recorder
from myoline_services.runtime.logs import Tally

HEAD = "onset_s,release_s,probability"
FIRST, SECOND = "0.1090,0.2090,0.7500", "0.5090,0.6090,0.7500"


def decided(seq, stream="s", kind=Chunk.DATA, brakes=(1, 5)):
    chunk = made_up("brake-classifier", stream, seq, kind)
    if seq // 10 in brakes:
        chunk.brake.state, chunk.brake.probability = Brake.BRAKE, 0.75
    return chunk


def feed(recorder, seqs, stream="s", kind=Chunk.DATA, epoch=1, **options):
    signal = [made_up("denoiser", stream, seq, kind) for seq in seqs]
    decisions = [decided(seq, stream, kind, **options) for seq in seqs]
    for producer, chunks in (("brake-classifier", decisions), ("denoiser", signal)):
        for chunk in chunks:
            chunk.stream.epoch, chunk.stream.live = epoch, True
        recorder.receive(producer, (stream, epoch), chunks)
    recorder._flush()


def recorder_in(folder):
    return Recorder(SimpleNamespace(tally=Tally(quiet=True)), folder)


def rows(folder):
    return (folder / "events.csv").read_text(encoding="utf-8").splitlines()


def test_a_row_is_appended_as_each_braking_ends(tmp_path):
    recorder = recorder_in(tmp_path)
    feed(recorder, range(15))
    with (tmp_path / "events.csv").open(encoding="utf-8") as followed:
        assert followed.read().split() == [HEAD]
        feed(recorder, range(15, 55))
        assert followed.read().split() == [FIRST]
        feed(recorder, range(55, 70))
        recorder.close()
        assert followed.read().split() == [SECOND]
    assert json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))["streams"]["s"]["brakings"] == 2


@pytest.mark.parametrize("crashes", [True, False])
def test_a_restart_in_mid_braking_neither_repeats_nor_splits_a_row(tmp_path, crashes):
    recorder = recorder_in(tmp_path)
    feed(recorder, range(55))
    recorder.close()
    assert rows(tmp_path) == [HEAD, FIRST, "0.5090,0.5490,0.7500"]
    if crashes:  # in the middle of a row
        (tmp_path / "events.csv").write_text(f"{HEAD}\n0.10", encoding="utf-8")
    recorder = recorder_in(tmp_path)
    recorder.tick(1.0)
    assert rows(tmp_path) == [HEAD, FIRST]
    feed(recorder, range(40, 70))
    assert rows(tmp_path) == [HEAD, FIRST, SECOND]
    recorder.close()


def test_one_streams_end_does_not_cut_anothers_braking_short(tmp_path):
    recorder = recorder_in(tmp_path)
    feed(recorder, range(55), "a")
    feed(recorder, range(30), "b")
    feed(recorder, [30], "b", Chunk.END)
    feed(recorder, range(55, 70), "a")
    assert rows(tmp_path) == [f"{HEAD},stream", f"{FIRST},a", f"{FIRST},b", f"{SECOND},a"]
    recorder.close()
    assert rows(tmp_path) == [f"{HEAD},stream", f"{FIRST},a", f"{SECOND},a", f"{FIRST},b"]


def test_a_gap_or_a_restart_of_the_source_ends_a_braking_whatever_the_classifier_says(tmp_path):
    recorder = recorder_in(tmp_path)
    feed(recorder, range(15))
    feed(recorder, range(15, 20), kind=Chunk.GAP)
    feed(recorder, range(20, 55))
    feed(recorder, range(5), epoch=2)
    assert rows(tmp_path) == [HEAD, "0.1090,0.1500,0.7500", "0.5090,0.5490,0.7500"]
    recorder.close()


def test_a_locked_events_file_does_not_stop_the_recording(tmp_path, monkeypatch):
    def locked(*_):
        raise MyolineError("Cannot write events.csv.")

    recorder = recorder_in(tmp_path)
    with monkeypatch.context() as meanwhile:
        meanwhile.setattr(events_module, "atomic_path", locked)
        feed(recorder, range(30))
    assert recorder.node.tally.counts["write_postponed"]
    feed(recorder, range(30, 35))
    assert rows(tmp_path) == [HEAD, FIRST]
    recorder.close()


def test_diff_and_the_metrics_see_the_same_brakings(tmp_path):
    for name, brakes in (("a", (1, 5)), ("b", (1, 5)), ("c", (1,))):
        recorder = recorder_in(tmp_path / name)
        feed(recorder, range(70), brakes=brakes)
        recorder.close()
    assert first_difference(tmp_path / "a", tmp_path / "b", 0) is None
    assert first_difference(tmp_path / "a", tmp_path / "c", 0).startswith("At 0.509 s, s, the brake state: ('brake'")
    scrape = Bench().feed("brake-classifier", [decided(seq) for seq in range(70)]).scrape()
    assert scrape.sum("brake_onsets_total") == 2
