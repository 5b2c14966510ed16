import csv
from dataclasses import replace

import edfio
import numpy as np
import pytest
from scipy.io import loadmat
from tests.support.samples import emg, read

import myoline
from myoline.system import WINDOWS

SUFFIXES = pytest.mark.parametrize("suffix", ["csv", "edf", "npz", "mat"])


def recording(n=1003, fs=1259.2593, scale=1e-4):
    signal = emg(2, n) * scale
    signal[1, 5:9] = np.nan
    names = ["Bíceps brachii, left arm", "Bíceps brachii, right arm"]
    return myoline.Recording(signal, fs, names, ["V", "V"], other={"pedal": 5.0 * (np.arange(n) > n / 2)})


@SUFFIXES
@pytest.mark.parametrize(
    ("n", "fs", "scale"), [(1003, 1259.2593, 1e-5), (4000, 2000, 500), (10, 200, 1), (2049, 2048, 1)]
)
def test_what_is_written_reads_back(tmp_path, suffix, n, fs, scale):
    written = recording(n, fs, scale)
    myoline.write(tmp_path / f"a.{suffix}", written)
    back, _ = read(tmp_path / f"a.{suffix}")
    assert back.channels == written.channels
    assert back.units == (["", ""] if suffix == "csv" else written.units)
    assert back.fs == pytest.approx(fs, rel=1e-7)
    np.testing.assert_allclose(back.signal, written.signal, rtol=1e-8, atol=scale * 1e-4 if suffix == "edf" else 0)
    np.testing.assert_allclose(back.other["pedal"], written.other["pedal"], atol=1e-12)
    assert [path.name for path in tmp_path.iterdir()] == [f"a.{suffix}"]


@pytest.mark.parametrize("n", [0, 1])
@pytest.mark.parametrize("suffix", ["npz", "mat"])
def test_arrays_keep_their_shape_however_short(tmp_path, suffix, n):
    myoline.write(tmp_path / f"a.{suffix}", myoline.Recording(emg(3, n), 1000, ["a", "b", "c"], ["", "", ""]))
    assert myoline.read(tmp_path / f"a.{suffix}").signal.shape == (3, n)


def test_other_programs_read_the_outputs(tmp_path):
    written = recording(3000, 2000)
    for suffix in ("edf", "mat", "npz"):
        myoline.write(tmp_path / f"a.{suffix}", written)
    edf = edfio.read_edf(tmp_path / "a.edf")
    assert (edf.labels, edf.is_continuous) == (("Biceps brachii,", "Biceps bra #2", "pedal"), True)
    assert (edf.signals[0].sampling_frequency, edf.signals[0].physical_dimension) == (2000, "V")
    np.testing.assert_allclose([s.data for s in edf.signals[:2]], np.nan_to_num(written.signal), atol=1e-8)
    assert list(edf.annotations) == [(0.0025, 0.002, "BAD_missing 1")]
    np.testing.assert_array_equal(loadmat(tmp_path / "a.mat")["signal"], written.signal)
    with np.load(tmp_path / "a.npz") as arrays:
        assert (arrays["channels"].tolist(), arrays["fs"]) == (written.channels, 2000)


def test_format_1_of_the_arrays_opens_and_a_later_one_is_refused(tmp_path):
    stored = {"signal": emg(1, 50), "fs": 500.0, "channels": ["ECG"], "units": ["mV"]}
    stored |= {"other": np.ones((1, 50)), "other_channels": ["emg2"]}
    np.savez(tmp_path / "a.npz", myoline_format=1, **stored)
    back = myoline.read(tmp_path / "a.npz")
    assert (back.channels, back.units, back.fs, list(back.other)) == (["ECG"], ["mV"], 500, ["emg2"])
    np.savez(tmp_path / "a.npz", myoline_format=2, **stored)
    with pytest.raises(myoline.MyolineError, match="Upgrade"):
        myoline.read(tmp_path / "a.npz")


def test_a_name_is_no_formula_in_a_spreadsheet(tmp_path):
    myoline.write(tmp_path / "a.csv", replace(recording(), channels=["=1+1", '@a "b"']))
    with (tmp_path / "a.csv").open() as file:
        assert next(csv.reader(file)) == ["time_s", "'=1+1", '\'@a "b"', "pedal"]


def test_the_input_is_never_overwritten_even_through_a_link(tmp_path):
    myoline.write(tmp_path / "a.npz", recording())
    back, _ = read(tmp_path / "a.npz")
    link = tmp_path / "b.npz"
    (link.hardlink_to if WINDOWS else link.symlink_to)(tmp_path / "a.npz")  # there, a symbolic link takes a privilege
    for name in ("a.npz", "b.npz"):
        with pytest.raises(myoline.MyolineError, match="never overwritten"):
            myoline.write(tmp_path / name, replace(back, signal=2 * back.signal))


def test_a_write_that_fails_leaves_the_old_file(tmp_path):
    (tmp_path / "a.edf").write_text("old")
    with pytest.raises(myoline.MyolineError, match="no samples"):
        myoline.write(tmp_path / "a.edf", recording(0))
    with pytest.raises(myoline.MyolineError, match="channels x samples"):
        myoline.write(tmp_path / "a.edf", replace(recording(), signal=recording().signal.T))
    with pytest.raises(myoline.MyolineError, match=r"\.csv, \.edf"):
        myoline.write(tmp_path / "a.docx", recording())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
