"""Writing a recording."""

from os import PathLike
from pathlib import Path

import numpy as np

from myoline.atomic import atomic_path
from myoline.errors import MyolineError
from myoline.io.recording import Recording


def write(path: str | PathLike[str], recording: Recording) -> None:
    """Write a recording, with its other columns, as CSV, NPZ or MAT. The suffix chooses the format."""
    path = Path(path)
    columns = dict(zip(recording.channels, recording.signal, strict=True)) | recording.other
    with atomic_path(path) as draft:
        if path.suffix == ".npz":
            arrays = {"signal": recording.signal, "fs": recording.fs, "channels": recording.channels}
            np.savez(draft, units=recording.units, **arrays, **recording.other)
        elif path.suffix == ".mat":
            from scipy.io import savemat

            savemat(draft, {"fs": recording.fs, **columns})
        elif path.suffix == ".csv":
            columns = {"time_s": np.arange(recording.signal.shape[1]) / recording.fs} | columns
            np.savetxt(draft, np.array([*columns.values()]).T, "%.10g", ",", header=",".join(columns), comments="")
        else:
            raise MyolineError(f"Cannot write {path.name}. End its name with .csv, .npz or .mat.")
