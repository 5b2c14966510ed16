"""NumPy's NPY and NPZ. Pickled objects are never loaded."""

from pathlib import Path
from typing import Any

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Contents
from myoline.io.formats.variables import tables_from


def load(path: Path) -> Contents:
    with path.open("rb") as file:
        if file.read(6)[:2] not in (b"PK", b"\x93N"):
            raise MyolineError(f"{path.name} is not a NumPy file. Save it with numpy.save or numpy.savez.")
        file.seek(0)
        try:
            loaded = np.load(file, allow_pickle=False)
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise MyolineError(f"{path.name} holds pickled objects, which can run code. Save plain arrays.") from error
        if isinstance(loaded, np.ndarray):
            return tables_from("NPY", {"": _fields(loaded)})
        variables: dict[str, Any] = {}
        for name in loaded.files:
            try:
                variables[name] = _fields(loaded[name])
            except ValueError as error:
                if "pickle" not in str(error):
                    raise
                variables[f"{name} (pickled, which can run code)"] = None
        return tables_from("NPZ", variables)


def _fields(array: np.ndarray) -> Any:
    return {name: array[name] for name in array.dtype.names} if array.dtype.names else array
