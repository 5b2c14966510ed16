"""Reading a recording."""

import re
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from myoline.errors import MyolineError
from myoline.io.recording import Recording

_NOT_EMG = re.compile(r"pedal|brake|time|marker|label", re.IGNORECASE)


def read(
    path: str | PathLike[str], fs: float | None = None, channels: Sequence[str] | None = None, stream: str | None = None
) -> Recording:
    """Read the EMG channels of a MAT, NPZ or CSV file."""
    path = Path(path)
    if not path.is_file():
        raise MyolineError(f"There is no file {path}. Check the path.")
    if path.suffix == ".mcap":
        from myoline.io.run.reader import read_run

        return read_run(path, stream)
    units: dict[str, str] = {}
    if path.suffix == ".mat":
        from scipy.io import loadmat

        columns = {
            k: v.ravel() for k, v in loadmat(path).items() if isinstance(v, np.ndarray) and v.dtype.kind in "fiu"
        }
        fs = fs or (float(columns["fs"][0]) if "fs" in columns else None)
        columns = {k: v for k, v in columns.items() if v.size > 1}
    elif path.suffix == ".npz":
        with np.load(path) as held:
            names = [str(name) for name in held["channels"]]
            columns = dict(zip(names, held["signal"], strict=True))
            units = dict(zip(names, map(str, np.broadcast_to(held["units"], len(names))), strict=True))
            columns |= {
                k: held[k] for k in held if held[k].dtype.kind == "f" and held[k].shape == columns[names[0]].shape
            }
            fs = fs or float(held["fs"])
    else:
        with path.open() as text:
            names = text.readline().strip().split(",")
            columns = dict(zip(names, np.loadtxt(text, delimiter=",", ndmin=2).T, strict=True))
        if fs is None and (time := next((v for k, v in columns.items() if k.startswith("time")), None)) is not None:
            fs = round(float((len(time) - 1) / (time[-1] - time[0])), 4)
    if fs is None:
        raise MyolineError(f"{path.name} does not state its sample rate. Pass it with --fs, for example --fs 1000.")
    taken = list(channels or [name for name in columns if not _NOT_EMG.search(name)])
    if unknown := [name for name in taken if name not in columns]:
        raise MyolineError(f"{path.name} has no channel {unknown[0]!r}. Choose from: {', '.join(columns)}.")
    signal = np.array([columns[name] for name in taken], float)
    other = {name: values.astype(float) for name, values in columns.items() if name not in taken}
    return Recording(signal, float(fs), taken, [units.get(name, "") for name in taken], other=other)
