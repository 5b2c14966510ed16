"""docs/data-split.csv lists the recordings behind the manual's results, and its split leaks nothing."""

import csv
import hashlib
from pathlib import PurePosixPath

import numpy as np
from tests.support.tools import ROOT


def listed():
    with (ROOT / "docs" / "data-split.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def people(split):
    paths = [PurePosixPath(row["file"]) for row in listed()]
    return {tuple(path.name.split("__")[:2]) for path in paths if path.parts[0] == split}


def test_train_and_test_share_only_what_the_manual_says():
    train, test = people("train"), people("test")
    assert train & test == {("nstdb", "volunteers")}  # different stretches of two noise records
    assert {source for source, _ in train} & {source for source, _ in test} == {"nstdb", "mitdb", "mepfeatx"}


def test_the_data_folder_holds_the_listed_recordings(data):
    found = {}
    for path in data.rglob("*.npz"):
        with np.load(path) as record:
            signal = record["signal"].astype("<f4")
            checksum = hashlib.sha256(signal.tobytes()).hexdigest()[:12]
            found[path.relative_to(data).as_posix()] = (float(record["fs"]), signal.shape[1], checksum)
    assert found == {row["file"]: (float(row["fs_hz"]), int(row["n_samples"]), row["sha256"]) for row in listed()}
