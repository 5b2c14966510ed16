import pytest

import myoline
from myoline.studies.table import run_study


def table(path):
    """First cell -> {column: cell}."""
    header, _, *rows = [[cell.strip() for cell in line.split("|")[1:-1]] for line in path.read_text().splitlines()[2:]]
    return {row[0]: dict(zip(header, row, strict=True)) for row in rows}


@pytest.fixture
def study(data, tmp_path):
    def run(name):
        run_study(name, data, tmp_path, quick=True)
        assert list(tmp_path.glob("*.png"))
        return tmp_path

    return run


def test_ftlrnn(study):
    out = study("ftlrnn")
    assert list(table(out / "depth.md")) == ["2", "4", "6", "8", "12"]
    noise = table(out / "noise.md")["ftlrnn, Gaussian"]
    assert float(noise["0.01"]) > float(noise["0.4"])


def test_ssa(study):
    gains = table(study("ssa") / "filtering.md")
    assert float(gains["our rule, k automatic"]["mains"]) > float(gains["Butterworth, 10-450 Hz"]["mains"]) + 2


def test_siwoa(study):
    snr = table(study("siwoa") / "table-1.md")
    assert len(snr) == 11
    assert float(snr["RLS-SiWOA"]["SNR"]) > float(snr["no canceller"]["SNR"]) + 8


def test_brake_filters(study):
    effects = table(study("brake_filters") / "effects.md")
    assert all(row["stated delay, ms"] == row["measured, ms"] for row in effects.values())
    assert float(effects["fir-bandstop"]["50 Hz"]) < -30


def test_methods(study):
    gains = table(study("methods") / "methods.md")
    assert set(myoline.methods()) - set(gains) == {"none"}
    assert float(gains["rls, with a reference"]["ecg"]) > float(gains["rls"]["ecg"]) + 5
