"""Real LSL outlets and inlets, with discovery confined to loopback, and BrainFlow's own test boards."""

import os
import threading
import uuid
from contextlib import closing

import numpy as np
import pytest
from tests.support.processes import MYOLINE, Running, wait_for
from tests.support.samples import emg, read
from tests.support.sources import Taken

from myoline import MyolineError
from myoline.wire.messages_pb2 import Brake, Chunk, Stream
from myoline.wire.samples import pack
from myoline_services.acquisition import lsl, pump
from myoline_services.acquisition.brainflow import BrainflowDevice, board_shim
from myoline_services.lsl_output.outlets import Outlets
from myoline_services.lsl_output.service import LOOPBACK_CONFIG
from myoline_services.settings import Settings

os.environ["LSLAPICFG"] = str(LOOPBACK_CONFIG)  # liblsl reads it once, at its first use

import pylsl

FS = 500
SIGNAL = emg(3, 200 * FS, FS).astype(np.float32)
ROWS = np.ascontiguousarray(SIGNAL.T)  # as older releases of pylsl need them


def outlet_named(name, labels=("TA", "SO", "AccX"), fs=FS, source_id=None, kinds=None):
    info = pylsl.StreamInfo(name, "EMG", len(labels), fs, "float32", name if source_id is None else source_id)
    channels = info.desc().append_child("channels")
    for label in labels:
        entry = channels.append_child("channel").append_child_value("label", label)
        entry.append_child_value("unit", "microvolts").append_child_value("type", (kinds or {}).get(label, ""))
    return pylsl.StreamOutlet(info)


def test_an_lsl_source_that_skips_stalls_vanishes_and_returns():
    name = f"it's {uuid.uuid4().hex}"
    outlet = outlet_named(name)
    with closing(lsl.LslDevice(name, Settings())) as device:
        assert (device.chosen.names, device.chosen.units, device.fs) == (["TA", "SO"], ["uV", "uV"], FS)
        taken = Taken(device)
        outlet.push_chunk(ROWS[:100], list(1 + np.r_[:60, 360:400] / FS))
        taken.until(lambda: taken.samples.shape[1] == 100, "the samples")
        assert taken.lost("skipped") == 300
        taken.until(lambda: taken.lost("stalled") >= FS / 2, "the stall")
        del outlet
        taken.until(lambda: taken.lost("gone"), "the loss")
        outlet = outlet_named(name, ["TA"])
        taken.until(lambda: taken.lost("other channels"), "the stranger to be refused")
        outlet = outlet_named(name)
        taken.until(outlet.have_consumers, "the reconnection")
        outlet.push_chunk(ROWS[100:200])
        taken.until(lambda: taken.samples.shape[1] == 200, "the samples after it")
    np.testing.assert_array_equal(taken.samples, SIGNAL[:2, :200])


@pytest.mark.parametrize("own_id", ["anna", ""])
def test_lsl_never_moves_to_a_namesake(own_id):
    name = uuid.uuid4().hex
    own = outlet_named(name, source_id=own_id)
    with closing(lsl.LslDevice(name, Settings())) as device:
        other = outlet_named(name, source_id=own_id and "ben")
        with pytest.raises(MyolineError, match=rf"2 LSL streams.*lsl:{name}\?{'source_id=anna' if own_id else 'uid='}"):
            lsl.LslDevice(name, Settings())
        taken = Taken(device)
        own.push_chunk(ROWS[:200])
        taken.until(lambda: taken.samples.shape[1] == 200, "the samples")
        del own
        taken.until(lambda: taken.lost("gone") > 4 * FS, "several searches")
        assert not other.have_consumers()
        own = outlet_named(name, source_id=own_id)
        taken.until(own.have_consumers, "its own source's return")


def test_lsl_takes_the_source_and_the_reference_that_are_named_and_heeds_types():
    name, labels = uuid.uuid4().hex, ("a", "b", "c", "ECG (mV)")
    outlets = [outlet_named(name, labels, source_id=who, kinds={"b": "Accelerometer", "c": "Trigger"}) for who in "xy"]
    with closing(lsl.LslDevice(f"{name}?source_id=y", Settings(reference=["ecg"]))) as device:
        assert (device.chosen.names, device.chosen.rows) == (["a"], [0, 3])
        assert [outlet.have_consumers() for outlet in outlets] == [False, True]


def test_lsl_bursts_are_late_and_not_lost_and_a_lost_packet_is_reported():
    name = uuid.uuid4().hex
    outlet, index = outlet_named(name), np.delete(np.arange(3000), np.s_[2000:2025])
    with closing(lsl.LslDevice(name, Settings())) as device:
        taken = Taken(device)
        for burst in np.split(index, np.searchsorted(index, range(150, 3000, 150))):
            outlet.push_chunk(ROWS[burst], list(1 + burst[-1] / FS + 1e-5 * np.arange(len(burst))))
        taken.until(lambda: taken.samples.shape[1] == len(index), "the samples")
    assert taken.lost() == pytest.approx(25, abs=1)


def test_the_outlets_clock_follows_a_slow_device(monkeypatch):
    stream = Stream(id=uuid.uuid4().hex, fs=FS, channels=["a"], live=True)
    outlets = Outlets(pylsl, stream)
    for first in range(0, 60 * FS, 5):
        now = (first + 4) / FS * 1.005
        monkeypatch.setattr(pylsl, "local_clock", lambda now=now: now)
        outlets.push_clean(Chunk(stream=stream, first_sample=first, n_samples=5))
    assert outlets._time(first + 4) == pytest.approx(now, abs=0.01)


def test_lsl_refusals(monkeypatch):
    monkeypatch.setattr(lsl, "SEARCH_S", 3)
    name = uuid.uuid4().hex
    _outlet = outlet_named(name, fs=0)
    with pytest.raises(MyolineError, match="--fs"):
        lsl.LslDevice(name, Settings())
    with pytest.raises(MyolineError, match="no LSL stream named 'absent'"):
        lsl.LslDevice("absent", Settings())


def test_the_platform_from_an_lsl_outlet_to_lsl_inlets(tmp_path):
    name, stop = uuid.uuid4().hex, threading.Event()
    outlet = outlet_named(name)
    zero = pylsl.local_clock()

    def describe():
        sent = 0
        while not stop.wait(0.01):
            due = int((pylsl.local_clock() - zero) * FS)
            outlet.push_chunk(ROWS[np.arange(sent, due) % SIGNAL.shape[1]], zero + (due - 1) / FS)
            sent = due

    def inlet(kind):
        found = wait_for(
            lambda: pylsl.resolve_byprop("name", f"myoline-{name}-{kind}", timeout=2), f"the {kind} stream"
        )
        opened = pylsl.StreamInlet(found[0])
        opened.open_stream(30)
        return opened

    threading.Thread(target=describe, daemon=True).start()
    try:
        with Running(*MYOLINE, "up", f"lsl:{name}", "--lsl-out", "--method", "none", "--out", tmp_path) as platform:
            clean, brake = inlet("clean"), inlet("brake")
            assert (clean.info().get_channel_labels(), clean.info().nominal_srate()) == (["TA", "SO"], FS)
            assert brake.info().type() == "Markers"
            samples = []
            wait_for(lambda: samples.extend(clean.pull_chunk()[0]) or np.isfinite(samples).sum() > 2 * FS, "a second")
            assert platform.interrupt() == 0
    finally:
        stop.set()
    received = np.array(samples, np.float32)[:, 0]
    assert np.isin(received[np.isfinite(received)], SIGNAL[0]).all()
    assert read(tmp_path / "run.mcap")[0].channels == ["TA", "SO"]


def test_the_outlets_undo_the_delay_and_mark_each_change_of_state():
    stream = Stream(id=uuid.uuid4().hex, fs=FS, channels=["a"])
    outlets = Outlets(pylsl, stream)
    inlets = []
    for kind in ("clean", "brake"):
        inlets.append(pylsl.StreamInlet(pylsl.resolve_byprop("name", f"myoline-{stream.id}-{kind}", timeout=60)[0]))
        inlets[-1].open_stream(30)
    late = np.r_[np.zeros(4), SIGNAL[0, :26]]
    for first, state in ((0, Brake.NO_BRAKE), (10, Brake.BRAKE), (20, Brake.BRAKE)):
        chunk = Chunk(stream=stream, first_sample=first, n_samples=10)
        chunk.cleaned.samples, chunk.cleaned.delay = pack(late[None, first : first + 10]), 4
        chunk.brake.state = state
        chunk.brake.steps.add(known_at=first + 5, state=state)
        outlets.push_clean(chunk)
        outlets.push_brake(chunk)
    outlets.push_brake(Chunk(stream=stream, kind=Chunk.END, first_sample=30))
    samples, times = inlets[0].pull_chunk(timeout=60, max_samples=26)
    markers, marked_at = inlets[1].pull_chunk(timeout=60, max_samples=3)
    np.testing.assert_array_equal(np.ravel(samples), SIGNAL[0, :26])
    np.testing.assert_allclose((np.array(times) - times[0]) * FS, np.arange(26), atol=1e-3)
    assert markers == [["no_brake"], ["brake"], ["unknown"]]
    np.testing.assert_allclose((np.array(marked_at) - times[0]) * FS, [4, 14, 29], atol=1e-3)


def test_the_synthetic_board_streams_and_reconnects(monkeypatch):
    monkeypatch.setattr(pump, "RECONNECT_S", 1.0)
    sent, shim = [], board_shim().BoardShim
    monkeypatch.setattr(shim, "config_board", lambda *args, send=shim.config_board: sent.append(args[1]) or send(*args))
    with closing(BrainflowDevice("synthetic?config=x1060100X&config=%26", Settings(channels=["ch3", "ch1"]))) as device:
        assert (device.name, device.fs, device.chosen.names) == ("synthetic", 250, ["ch3", "ch1"])
        taken = Taken(device)
        taken.until(lambda: taken.samples.shape[1] > 100, "samples")
        assert (taken.samples.std(axis=1) > 1).all()
        device._board.stop_stream()
        taken.until(taken.lost, "the gap")
        before = taken.samples.shape[1]
        taken.until(lambda: taken.samples.shape[1] > before + 50, "samples after the gap")
    assert sent[:4] == ["x1060100X", "&"] * 2


@pytest.mark.parametrize(("board", "unit"), [("cyton", "uV"), ("ant_neuro_ee_410", "V"), ("gforce_pro", "counts")])
def test_the_units_follow_the_board(tmp_path, board, unit):
    np.savetxt(tmp_path / "a.csv", np.ones((9, 40)), delimiter="\t")
    with closing(BrainflowDevice(f"playback?master_board={board}&file={tmp_path}/a.csv", Settings())) as device:
        assert set(device.chosen.units) == {unit}


def test_a_board_with_no_emg_rows_offers_its_others(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.ones((9, 4)), delimiter="\t")
    target = f"playback?master_board=callibri_ecg&file={tmp_path}/a.csv"
    with pytest.raises(MyolineError, match="--channels; it has: ecg1"):
        BrainflowDevice(target, Settings())
    with closing(BrainflowDevice(target, Settings(channels=["ecg1"]))) as device:
        assert device.chosen.names == ["ecg1"]


def test_the_playback_board_gives_the_files_samples_its_skip_and_then_a_gap(tmp_path, monkeypatch):
    monkeypatch.setattr(pump, "RECONNECT_S", 1.0)
    rows = np.zeros((500, 24))
    rows[:, 0], rows[:, 1:9], rows[:, 22] = np.arange(500) % 256, emg(8, 500).T.round(4), 1.7e9 + np.arange(500) / 250
    rows = np.delete(rows, [480, 481, 482], axis=0)
    np.savetxt(tmp_path / "a b.csv", rows, "%.6f", "\t")
    with closing(BrainflowDevice(f"playback?master_board=cyton&file={tmp_path}/a%20b.csv", Settings())) as device:
        taken = Taken(device)
        taken.until(lambda: taken.lost("ended"), "the end of the file")
    assert taken.samples.shape[1] > 20
    np.testing.assert_array_equal(taken.samples, rows[-taken.samples.shape[1] :, 1:9].T)
    assert taken.lost("skipped") >= 3


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("toaster", "no board 'toaster'.*cyton"),
        ("synthetic?colour=red", "no parameter 'colour'"),
        ("synthetic?timeout=soon", "whole number"),
        ("playback?file=a.csv", "master_board"),
        ("playback?master_board=cyton&file=absent.csv", "Cannot open"),
    ],
)
def test_brainflow_refusals(target, message):
    with pytest.raises(MyolineError, match=message):
        BrainflowDevice(target, Settings())
