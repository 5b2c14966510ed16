"""The README, the manual's first page and the tutorials, run as they are written."""

import csv

import numpy as np
import pytest
from tests.support.pages import follow, was_printed
from tests.support.processes import free_port
from tests.support.tools import ROOT

import myoline
from myoline.cleaning.sample import walk

TUTORIALS = ROOT / "docs" / "tutorials"


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("MYOLINE_PORT", str(free_port()))
    monkeypatch.setenv("MYOLINE_RUNTIME_DIR", str(tmp_path_factory.mktemp("up")))  # hides other tests' platforms


def snr_db(truth, signal):
    return 10 * np.log10(truth.var(axis=1) / (signal - truth).var(axis=1))


@pytest.mark.parametrize("page", ["README.md", "docs/index.md"])
def test_the_first_steps_give_a_clean_file_and_a_report_that_says_simulated(page, tmp_path):
    follow(ROOT / page)
    truth = walk(0).muscle
    assert (snr_db(truth, myoline.read("sample.csv").signal) < 0).all()
    assert (snr_db(truth, myoline.read("clean.csv").signal) > 15).all()
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert 'id="simulated"' in report
    assert "Simulated EMG (3 channels" in report


def test_study(tmp_path):
    follow(TUTORIALS / "study.md")
    with (tmp_path / "results" / "summary.csv").open(encoding="utf-8") as table:
        counts = [int(row["n_bursts"]) for row in csv.DictReader(table)]
    assert counts == [strides * each for strides in (19, 13, 15) for each in (2, 1, 2)]
    assert (tmp_path / "soleus.png").read_bytes().startswith(b"\x89PNG")
    assert myoline.read("cleaned/fast.csv").signal.shape == (3, 20_000)


def test_live():
    printed = follow(TUTORIALS / "live.md")
    sample = walk(0)
    strikes_s = np.flatnonzero(sample.cells) / 1000
    times_s = [float(line.split()[-2]) % 20 for line in printed.splitlines() if line.startswith("Contraction")]
    for time_s in times_s[1:]:  # the program may have joined in the middle of the first
        assert 0.15 < time_s - strikes_s[strikes_s < time_s][-1] < 0.45
    live = myoline.read("live.csv").signal[:, :3000]
    assert (snr_db(sample.muscle[:, :3000], live) > 8).all()


def test_braking():
    assert "Threshold: 3 brakings" in follow(TUTORIALS / "braking.md")


@pytest.mark.parametrize(
    ("shown", "is_same"),
    [
        ("3 brakings, lead 0.20 s", True),
        ("... brakings, lead 0.21 s", True),
        ("4 brakings, lead 0.20 s", False),
        ("3 brakings, lead 0.25 s", False),
        ("3 presses, lead 0.20 s", False),
    ],
)
def test_a_wrong_figure_on_a_page_is_noticed(shown, is_same):
    assert was_printed(shown, "other\n3 brakings,   lead 0.20 s\n") == is_same
