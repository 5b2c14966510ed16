"""Small files in each vendor's layout. Every one holds the same samples, `A` in its first EMG channel."""

import json

import numpy as np
import pytest
from tests.support.samples import emg, losses, read

import myoline

A, B = (emg(2, 24) * 100).round()


def rows(make):
    return "".join(make(i, f"{a:g}", f"{b:g}") + "\n" for i, (a, b) in enumerate(zip(A, B, strict=True)))


def bitalino(position, sensors):
    columns = ["nSeq", "I1", *(f"A{i + 1}" for i in range(len(sensors)))]
    return {"position": position, "sampling rate": 1000, "sensor": sensors, "column": columns}


LABCHART = "Interval=\t0,0005 s\nChannelTitle=\tGrip\tFDI\nRange=\t10 V\t2,000 mV\nUnitName=\tN\t*\n"
DEVICES = (
    "Devices\n2000\n,,Plate 1 - Force,Myon EMG - Voltage,\nFrame,Sub Frame,Fx,RF,VL\n,,N,V,V\n"
    + rows(lambda i, a, b: f"{1 + i // 4},{i % 4},{b},{a},{b}")
    + "\nTrajectories\n100\n,,S:TOE,,\nFrame,Sub Frame,X,Y,Z\n,,mm,mm,mm\n1,0,5,6,7\n"
)

# name: (text, channels, rate, unit)
EXPORTS = {
    "emgworks": (
        "Label: S 1: EMG 1 Sampling frequency: 2.000000e+003 Number of points: 24 start: 0 Unit: V Domain Unit: s\n"
        "Label: S 1: ACC.X 1 Sampling frequency: 1.0e+002 Number of points: 2 start: 0 Unit: g Domain Unit: s\n\n"
        'X[s],"S 1: EMG 1",X[s],"S 1: ACC.X 1"\n'
        + rows(lambda i, a, b: f"{i / 2000},{a}," + (f"{i / 100},{b}" if i < 2 else ",")),
        ["S 1: EMG 1"],
        2000,
        "V",
    ),
    "emgworks padded with zeros": (
        "X[s],S 1: EMG 1,X[s],S 2: ACC.X 2\n"
        + rows(lambda i, a, b: f"{i / 1000},{a},{i / 4000},{b}")
        + "".join(f"0,0,{i / 4000},1\n" for i in range(24, 96)),
        ["S 1: EMG 1"],
        1000,
        "",
    ),
    "discover, European": (
        "Application:; Trigno Discover (1.6.5)\nDate/Time:; 02.01.2026 10:00:00\nCollection Length (seconds):; 0,02\n"
        "Left (1); ; EKG (2)\nsensor mode: 55; ; sensor mode: 40\nEMG 1 (mV); ACC X (G); EMG 1 (mV)\n"
        "1259,2593 Hz; 148,1481 Hz; 1259,2593 Hz\n0,00079 s; 0,00675 s; 0,00079 s\n"
        + rows(lambda i, a, b: f"{a},0; {'0,5' if i < 3 else ''}; {b}"),
        ["Left (1): EMG 1 (mV)"],
        1259.2593,
        "mV",
    ),
    "noraxon": (
        '"type";"begin_time";"frequency";"count"\n"record";"0,00000";"1500.3";"24"\n\n'
        '"time";"Activity";"Marker";"LT FDS (uV)";"Sync (On)";"AI 2 (mV)"\n'
        + rows(lambda i, a, b: f"{i / 1500.3:.5f};;;{a};0;{b}".replace(".", ",")),
        ["LT FDS (uV)"],
        1500.3,
        "uV",
    ),
    "noraxon, one channel a file": (
        '"type","name","time_units","begin_time","frequency","count","units"\n"signal","FDS","s","0","2000","24","uV"\n\n'
        '"time","value"\n' + rows(lambda i, a, b: f"{i / 2000},{a}"),
        ["FDS"],
        2000,
        "uV",
    ),
    "vicon": (DEVICES, ["RF", "VL"], 2000, "V"),
    "vicon, events first": (
        "Events\n100\nSubject,Context,Name,Time (s)\nS,Left,Strike,1.2\n\n" + DEVICES,
        ["RF", "VL"],
        2000,
        "V",
    ),
    "openbci, unnamed": (
        "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 200.0 Hz\n"
        + rows(lambda i, a, b: f"{i}, {a}, {b}, {a}, {b}, 0.1, {b}, 0.3, 12:00:00.{i * 5:03d}"),
        ["col1", "col2", "col3", "col4"],
        200,
        "uV",
    ),
    "brainflow cyton": (
        rows(lambda i, a, b: "\t".join([str(i), *[a] * 8, *[b] * 13, f"{1714251847 + i / 250.4:.6f}", "0"])),
        [f"col{i}" for i in range(1, 9)],
        250,
        "uV",
    ),
    "two bitalinos": (
        "# OpenSignals Text File Format. Version 1\n# "
        + json.dumps({"b": bitalino(1, ["EMGBITREV"]), "a": bitalino(0, ["ECGBIT", "EMGBITREV"])})
        + "\n# EndOfHeader\n"
        + rows(lambda i, a, b: f"{i % 16}\t0\t{b}\t{a}\t{i % 16}\t1\t{b}\t"),
        ["A2", "A1 #2"],
        1000,
        "counts",
    ),
    "biometrics": (
        "File Name: a.log\nChannel 3: 'Recto Femoral', 24 values, engineering units: mV, no filters.\n"
        "Channel 5: 'Flexo', 2 values, engineering units: deg, extrapolated from 50 to 1000 samples per second.\n"
        "Digitals combined (event=16, d=8, c=4, b=2, a=1): 24 values.\n\n"
        + rows(lambda i, a, b: f"{a}\t{b}\t0")
        + "\t38.6\t\n\t\t\n",
        ["Recto Femoral"],
        1000,
        "mV",
    ),
    "shimmer": (
        '"sep=\t"\nS_Timestamp_Unix_CAL\tS_EMG_Status1_CAL\tS_EMG_CH1_24BIT_CAL\t\nms\tno_units\tmV\t\n'
        + rows(lambda i, a, b: f"{1.589e12 + i * 1000 / 512:.16E}\t128\t{a}\t"),
        ["S_EMG_CH1_24BIT_CAL"],
        512,
        "mV",
    ),
    "labchart": (
        LABCHART + rows(lambda i, a, b: f"{i / 2000}\t{b}\t{a}".replace(".", ",") + "\t#* go 2" * (i % 9 == 0)),
        ["FDI"],
        2000,
        "mV",
    ),
    "biopac": (
        "a.acq\n0.5 msec/sample\n2 channels\nEMG (30 - 500 Hz)\nmV\nClench Force\nkg\nmin\tCH1\tCH2\t\n\t24\t24\t\n"
        + rows(lambda i, a, b: f"{i / 120000:g}\t{a}\t{b}\t"),
        ["EMG (30 - 500 Hz)"],
        2000,
        "mV",
    ),
    "biopac with no time": (
        "a.acq\n1 msec/sample\n2 channels\nEMG100C\nVolts\nECG100C\nmV\nCH1,CH2,\n24,24,\n"
        + rows(lambda i, a, b: f"{a},{b},"),
        ["EMG100C"],
        1000,
        "V",
    ),
    "biosppy": (
        "# Simple Text Format\n# Sampling Rate (Hz):= 1000.00\n# Resolution:= 12\n# Labels:= EMG\n"
        + rows(lambda i, a, b: a),
        ["EMG"],
        1000,
        "counts",
    ),
    "arduino monitor": (
        "10:00:00.000 -> Starting up\n" + rows(lambda i, a, b: f"10:00:01.{i * 2:03d} -> {a}"),
        ["col1"],
        500,
        "",
    ),
    "arduino plotter": (rows(lambda i, a, b: f"micros:{5000 + i * 500},EMG:{a},Button:0"), ["EMG"], 2000, ""),
    "ISO dates": (
        "emg_uV,when\n" + rows(lambda i, a, b: f"{a},2026-01-02T10:00:00.{i * 4:03d}Z"),
        ["emg_uV"],
        250,
        "uV",
    ),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_export(tmp_path, name):
    text, channels, fs, unit = EXPORTS[name]
    (tmp_path / "a.txt").write_text(text)
    recording, said = read(tmp_path / "a.txt")
    assert (recording.channels, recording.fs, recording.units[0], recording.gaps) == (channels, fs, unit, [])
    np.testing.assert_array_equal(recording.signal[0], A)
    assert said == "" or "'Trajectories') is not read" in said


def test_labchart_blocks_are_joined_only_if_they_match(tmp_path):
    block = EXPORTS["labchart"][0]
    (tmp_path / "a.txt").write_text(block + block)
    recording, _ = read(tmp_path / "a.txt")
    assert (recording.signal.shape, losses(recording)) == ((1, 48), [(24, 0)])
    (tmp_path / "a.txt").write_text(block + block.replace("0,0005 s", "0,001 s"))
    with pytest.raises(myoline.MyolineError, match="differ in rate"):
        myoline.read(tmp_path / "a.txt")


def test_channels_at_different_rates_are_separate_streams(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text(
        "t1,emg1,t2,emg2,t3,emg3\n"
        + rows(lambda i, a, b: f"{i / 2000},{a}," + (f"{i / 1000},{b},{i / 1000},{a}" if i < 12 else ",,,"))
    )
    slow, said = read(path)
    assert (slow.channels, slow.fs, "'2000 Hz' (1)" in said) == (["emg2", "emg3"], 1000, True)
    np.testing.assert_array_equal(slow.signal, [B[:12], A[:12]])
    for fast in (myoline.read(path, stream="2000 Hz"), myoline.read(path, channels=["emg1"])):
        assert (fast.fs, fast.signal.tolist()) == (2000, [A.tolist()])
    with pytest.raises(myoline.MyolineError, match="different streams"):
        myoline.read(path, channels=["emg1", "emg2"])
