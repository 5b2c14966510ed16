"""Events and starts, as each format has them."""

import json
import struct
from datetime import date, datetime, time

import edfio
import numpy as np
import pytest
import wfdb
from scipy.io import savemat
from tests.support.samples import emg, read, table

from myoline import Event
from myoline.cleaning.file import clean_file
from myoline.cleaning.job import Options

X = emg(1, 4000)[0].round(4)
INDEX = np.arange(4000)


def pulses(**codes):
    column = np.zeros(4000, int)
    for at, code in codes.items():
        column[int(at[2:]) : int(at[2:]) + 10] = code
    return column


def test_marker_and_label_columns(tmp_path):
    columns = {"time": INDEX / 1000, "EMG": X, "Marker Channel": pulses(at500=3, at900=4), "subject": 0 * INDEX + 5}
    assert read(table(tmp_path / "a.csv", **columns))[0].events == [Event("3", 0.5, 0.01), Event("4", 0.9, 0.01)]
    columns |= {"label": np.where(INDEX < 1000, "rest", "fist"), "gesture": INDEX // 3000}
    labels = [(event.label, event.onset_s) for event in read(table(tmp_path / "a.csv", **columns))[0].events]
    assert labels == [("rest", 0), ("Marker Channel 3", 0.5), ("Marker Channel 4", 0.9), ("fist", 1), ("gesture 1", 3)]


def test_a_noisy_trigger_gives_a_warning_and_no_events(tmp_path):
    recording, said = read(table(tmp_path / "a.csv", time=INDEX / 1000, EMG=X, trigger=X[::-1]))
    assert (recording.events, "No events are read from trigger" in said) == ([], True)


def test_the_status_of_a_bdf_and_a_marker_at_another_rate(tmp_path):
    limits = {"physical_range": (-(2**23), 2**23 - 1)}
    status = edfio.BdfSignal((pulses(at500=20) - 0x680000).astype(float), 1000, label="Status", **limits)
    slow = edfio.BdfSignal(9.0 * (np.arange(40) == 15), 10, label="Marker", **limits)
    edfio.Bdf([edfio.BdfSignal(X, 1000, label="EMG"), status, slow]).write(tmp_path / "a.bdf")
    assert read(tmp_path / "a.bdf")[0].events == [Event("20", 0.5, 0.01), Event("9", 1.5)]


@pytest.mark.parametrize("pause_s", [0, 2.5])
def test_edf_to_edf_keeps_annotations_header_and_pauses(tmp_path, pause_s):
    signal = edfio.EdfSignal(X, 1000, label="EMG TA", transducer_type="AgAgCl", prefiltering="HP:10Hz")
    edfio.Edf(
        [signal],
        patient=edfio.Patient(code="P7", sex="F", birthdate=date(1990, 1, 2)),
        recording=edfio.Recording(startdate=date(2024, 3, 5), equipment_code="amp"),
        starttime=time(10, 30, 5),
        annotations=[edfio.EdfAnnotation(0.5, 1.25, "Reiz ä"), edfio.EdfAnnotation(1.5, None, "stim")],
    ).write(tmp_path / "a.edf")
    data = (tmp_path / "a.edf").read_bytes()
    if pause_s:
        data = data.replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14\0\0\0", b"+5.5\x14\x14\0")
    (tmp_path / "a.edf").write_bytes(data)
    clean_file(tmp_path / "a.edf", tmp_path / "b.edf", Options("none"))
    before, after = (edfio.read_edf(tmp_path / name) for name in ("a.edf", "b.edf"))
    assert (tmp_path / "b.edf").read_bytes()[:184] == data[:184]
    assert (after.annotations, after.reserved) == (before.annotations, before.reserved)
    assert (after.signals[0].transducer_type, after.signals[0].prefiltering) == ("AgAgCl", "HP:10Hz")
    for name in ("a.edf", "b.edf"):
        recording, _ = read(tmp_path / name)
        np.testing.assert_allclose(recording.time_s, INDEX / 1000 + pause_s * (INDEX >= 3000), atol=1e-9)
        assert (recording.start, recording.events[0]) == (datetime(2024, 3, 5, 10, 30, 5), Event("Reiz ä", 0.5, 1.25))


def test_wfdb_annotations(tmp_path):
    when = datetime(2020, 1, 2, 3, 4, 5)
    wfdb.wrsamp("a", 1000, ["mV"], ["EMG"], X[:, None], fmt=["16"], write_dir=str(tmp_path), base_datetime=when)
    wfdb.wrann("a", "stim", np.array([250, 1500]), ["N", '"'], aux_note=["", "go"], write_dir=str(tmp_path))
    recording, _ = read(tmp_path / "a.hea")
    assert (recording.events, recording.start) == ([Event("N", 0.25), Event("go", 1.5)], when)


def test_labchart_comments_in_a_mat_file(tmp_path):
    blocks = {"data": X, "datastart": [[1]], "dataend": [[4000]], "titles": ["EMG"], "samplerate": [[1000]]}
    savemat(tmp_path / "a.mat", blocks | {"com": [[-1, 1, 750, 1, 2]], "comtext": ["no", "go"], "tickrate": [[1000]]})
    assert read(tmp_path / "a.mat")[0].events == [Event("go", 0.75)]


def test_numeric_xdf_markers_share_the_signals_clock(tmp_path):
    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def stream(number, kind, fs, values, stamps):
        info = f"<info><name>{kind}</name><type>{kind}</type><channel_count>1</channel_count><nominal_srate>{fs}"
        info += "</nominal_srate><channel_format>float32</channel_format></info>"
        rows = b"".join(struct.pack("<Bdf", 8, *row) for row in zip(stamps, values, strict=True))
        return chunk(2, struct.pack("<I", number) + info.encode()) + chunk(
            3, struct.pack("<IBI", number, 4, len(values)) + rows
        )

    streams = stream(1, "EMG", 1000, X, 50 + INDEX / 900) + stream(2, "Markers", 0, [7, 7], [51, 54])
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + chunk(1, b"<info><version>1.0</version></info>") + streams)
    recording, _ = read(tmp_path / "a.xdf")
    assert (recording.events, recording.time_s[3600]) == ([Event("7", 51), Event("7", 54)], pytest.approx(54))


@pytest.mark.parametrize(
    ("name", "first_s", "count", "first"),
    [
        ("c3d/qualisys_69_analogs.c3d", 3.52, 7, ("LHS", 3.59)),
        ("labchart/two_blocks_comments.txt", 9.9, 8, ("XX BL1 (use)", 10.945)),
        ("bdf/biosemi_exg.bdf", 0, 16, ("20", 0.67)),
        ("xdf/clock_resets.xdf", 810.095, 175, ("XXX", 812.928)),
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "edf"])
def test_real_files_keep_their_clock_and_events(vendor_files, tmp_path, name, first_s, count, first, suffix):
    source, _ = read(vendor_files / name)
    assert (round(source.time_s[0], 3), len(source.events)) == (first_s, count)
    assert (source.events[0].label, round(source.events[0].onset_s, 3)) == first
    if source.fs >= 200:
        clean_file(vendor_files / name, tmp_path / f"a.{suffix}", Options("none"))
        back, _ = read(tmp_path / f"a.{suffix}")
        np.testing.assert_allclose(back.time_s, source.time_s, atol=1e-6)
        assert [(e.label, round(e.onset_s, 5), e.trial) for e in back.events] == [
            (e.label, round(e.onset_s, 5), e.trial) for e in source.events
        ]


def test_info_lists_them(cli, tmp_path):
    path = table(tmp_path / "a.csv", time=2 + INDEX / 1000, EMG=X, trigger=pulses(at500=3, at900=3))
    assert "Events (2)\n  3: 2.500 s, 2.900 s" in cli("info", path).stdout
    assert json.loads(cli("info", path, "--json").stdout)["events"][0]["onset_s"] == 2.5
