"""MATLAB files: version 5 to 7 through SciPy, and version 7.3, which is HDF5, through h5py."""

from pathlib import Path
from typing import Any

import numpy as np

from myoline.io.contents import Contents
from myoline.io.formats.variables import MAX_DEPTH, tables_from
from myoline.timeline.event import Event

_HDF5 = b"\x89HDF"


def load(path: Path) -> Contents:
    with path.open("rb") as file:
        start = file.read(516)
    if _HDF5 in (start[:4], start[512:]):
        import h5py

        with h5py.File(path, "r") as root:
            return _contents("MAT v7.3", _from_hdf5(root, 0))
    from scipy.io import loadmat

    variables = {name: _from_v5(value) for name, value in loadmat(path).items() if not name.startswith("__")}
    return _contents("MAT v5", variables)


def _contents(kind: str, variables: dict[str, Any]) -> Contents:
    if not {"data", "datastart", "dataend", "titles", "samplerate"} <= set(variables):
        return tables_from(kind, variables)
    blocks = _split_labchart(variables)
    contents = tables_from(kind, {f"block{block + 1}": channels for block, channels in blocks.items()})
    for table in contents.tables:
        shape = table.fs, sum(block.values.shape[1] for block in table.blocks())
        for block, channels in blocks.items():
            if any((float(entry["fs"]), len(entry["values"])) == shape for entry in channels):
                table.events += _labchart_comments(variables, block)
    return contents


def _from_v5(value: Any) -> Any:
    """Structs become dicts and cells lists."""
    if type(value) is not np.ndarray:
        return None  # a sparse matrix, a function or an object such as a table
    if value.dtype.names:
        structs = [{name: _from_v5(item[name]) for name in value.dtype.names} for item in value.ravel(order="F")]
        return structs[0] if len(structs) == 1 else structs
    return [_from_v5(item) for item in value.ravel(order="F")] if value.dtype == object else value


def _from_hdf5(node: Any, depth: int) -> Any:
    import h5py

    if depth > MAX_DEPTH:
        return None
    if isinstance(node, h5py.Group):
        # A link to another file is not followed.
        names = [name for name in node if name[0] != "#" and isinstance(node.get(name, getlink=True), h5py.HardLink)]
        return {name: _from_hdf5(node[name], depth + 1) for name in names}
    if node.attrs.get("MATLAB_empty"):
        return np.empty(0)
    if node.attrs.get("MATLAB_object_decode") or node.external:
        return None
    values = np.asarray(node[()])
    if h5py.check_ref_dtype(node.dtype):
        return [_from_hdf5(node.file[reference], depth + 1) for reference in values.ravel()]
    if h5py.check_string_dtype(node.dtype):
        return np.array(node.asstr()[()], str)
    kind = node.attrs.get("MATLAB_class")
    if kind in (b"char", "char") or (kind is None and depth > 2 and values.dtype == np.uint16 and values.size < 64):
        lines = values.T if values.ndim == 2 and min(values.shape) > 1 else [values.ravel()]
        return np.array(["".join(map(chr, line)) for line in lines])
    return values.T  # HDF5 holds MATLAB's axes in reverse


def _split_labchart(variables: dict[str, Any]) -> dict[int, list[dict[str, Any]]]:
    """LabChart lays every channel and block end to end in `data`, with tables of where each starts and stops."""
    data, units = variables["data"].ravel(), variables.get("unittext")
    blocks: dict[int, list[dict[str, Any]]] = {}
    for (channel, block), start in np.ndenumerate(variables["datastart"]):
        if start > 0:
            entry = {
                "values": data[int(start) - 1 : int(variables["dataend"][channel, block])],
                "title": variables["titles"][channel : channel + 1],
                "fs": np.array(variables["samplerate"][channel, block]),
            }
            if units is not None:
                entry["units"] = np.array(units[int(variables["unittextmap"][channel, block]) - 1])
            blocks.setdefault(block, []).append(entry)
    return blocks


def _labchart_comments(variables: dict[str, Any], block: int) -> list[Event]:
    """Each row of `com` is a channel, a block, a tick, a type, and a row of `comtext`."""
    if not {"com", "comtext", "tickrate"} <= set(variables):
        return []
    texts, ticks_per_s = variables["comtext"].ravel(), float(variables["tickrate"].ravel()[block])
    rows = variables["com"].reshape(-1, 5).tolist()
    return [Event(str(texts[int(text) - 1]), tick / ticks_per_s) for _, at, tick, _, text in rows if at == block + 1]
