"""`myoline envelope`."""

import numpy as np

import myoline


def test_the_command_writes_what_the_library_returns(cli, tmp_path):
    signal = np.random.default_rng(0).standard_normal((2, 1500))
    np.savez(tmp_path / "in.npz", signal=signal, fs=1000, channels=["a", "b"])
    cli("envelope", tmp_path / "in.npz", "-o", tmp_path / "out.csv", "--method", "ssa", "--window-ms", 250)
    written = myoline.read(tmp_path / "out.csv")
    assert (written.fs, written.channels) == (1000, ["a", "b"])
    np.testing.assert_allclose(written.signal, myoline.envelope(signal, 1000, "ssa", window_ms=250), rtol=1e-5)
