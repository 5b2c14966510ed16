import json

import numpy as np
import pytest
from tests.support.samples import losses, read

import myoline

KINDS = [
    *("delsys_emgworks", "delsys_discover", "noraxon", "vicon_nexus", "openbci_gui", "brainflow", "opensignals"),
    *("biopac_acq", "biopac_text", "biometrics_datalog", "shimmer", "labchart", "hobby_adc", "plain_text"),
    *("edf", "bdf", "wfdb", "c3d", "xdf", "mat_v5", "mat_v73", "wav"),
]


@pytest.mark.parametrize("kind", KINDS)
def test_each_export_gives_its_expected_answer(vendor_files, kind):
    entries = [entry for entry in json.loads((vendor_files / "expected.json").read_text()) if entry["kind"] == kind]
    assert entries
    for entry in entries:
        path, names = vendor_files / entry["path"], entry["emg_channels"]
        if not names:
            with pytest.raises(myoline.MyolineError, match="malformed" if entry.get("expect_error") else "--channels"):
                myoline.read(path)
            continue
        if entry["fs"] is None and entry["fs_in_file"] == "no":
            with pytest.raises(myoline.MyolineError, match="--fs"):
                myoline.read(path)
        rates = entry["fs"] if isinstance(entry["fs"], list) else [entry["fs"]] * len(names)
        for fs in set(rates):
            wanted = [name for name, rate in zip(names, rates, strict=True) if rate == fs]
            recording, _ = read(path, fs=None if fs else 1000, stream=str(fs) if len(set(rates)) > 1 else None)
            assert recording.channels == wanted
            assert recording.fs == pytest.approx(fs or 1000, rel=3e-3 if kind == "hobby_adc" else 1e-5)
            assert recording.signal.shape == (len(wanted), entry["n_samples"])
            assert set(recording.units) == {"counts" if "counts" in (entry["units"] or "") else entry["units"] or ""}
            if wanted[0] == names[0]:
                np.testing.assert_allclose(recording.signal[0, :3], entry["first_values"], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "warning"),
    [
        ("labchart/rms_biceps.txt", "envelope"),
        ("plain_text/uci_myo_gestures.txt", "Held samples"),
        ("vicon_nexus/nexus_delsys_analogs.csv", "Flat (one value throughout): EMG12,"),
        ("delsys_discover/discover_1.7.0.csv", "'2222.22 Hz' (8)"),
        ("xdf/clock_resets.xdf", "gives 92.8"),
    ],
)
def test_quirks_are_reported(vendor_files, name, warning):
    assert warning in read(vendor_files / name)[1]


def test_gaps_are_found_and_bunched_timestamps_are_none(vendor_files):
    assert losses(read(vendor_files / "shimmer/consensys_exg.csv")[0]) == [(1, 2)]
    assert losses(read(vendor_files / "labchart/two_blocks_comments.txt")[0]) == [(4100, 0)]
    assert read(vendor_files / "openbci_gui/v6_cyton.txt")[1] == ""
    assert read(vendor_files / "brainflow/ganglion_biceps.csv")[1] == ""


def test_a_drive_has_five_muscles_and_a_pedal(data):
    recording, _ = read(data / "driving" / "sEMG_situations_1.mat", fs=1000)
    assert len(recording.channels) == 5
    assert list(recording.other) == ["PedalInput"]
