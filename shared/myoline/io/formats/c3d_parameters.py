"""A C3D's parameters, through ezc3d.

ezc3d is C++, and some damaged files crash it. So it runs as a program of its own: this file, which therefore imports
nothing of Myoline's. It is given a copy of the header under a plain name, since on Windows it cannot open every path.
"""

import io
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

_COPY, _ANSWER = "header.c3d", "parameters.json"
_PATIENCE_S = 60  # the parameters are at most 128 kB, and take milliseconds


def read_parameters(header: bytes) -> dict[str, list[Any]]:
    """`header` is the file up to a whole frame. Return each `GROUP:NAME` with its values, in their stored order."""
    try:
        return _through_ezc3d(header)
    except ValueError as refusal:
        try:
            return _through_c3d(header)
        except Exception:
            raise refusal from None


def _through_c3d(header: bytes) -> dict[str, list[Any]]:
    """It is the stricter library, but ezc3d refuses big-endian files and an incomplete ROTATION group."""
    import c3d

    found: dict[str, list[Any]] = {}
    for group_name, group in c3d.Reader(io.BytesIO(header)).group_items():
        for name, parameter in group.param_items():
            if not parameter.total_bytes:
                continue
            if parameter.bytes_per_element == -1:
                values = [_text(str(text)) for text in parameter.string_array.ravel()]
            else:
                kind = {1: "int8", 2: "int16", 4: "float"}[parameter.bytes_per_element]
                stored = getattr(parameter, f"{kind}_array" if parameter.dimensions else f"{kind}_value")
                values = stored.ravel().tolist()
            found[f"{group_name}:{name}".upper()] = values
    return found


def _through_ezc3d(header: bytes) -> dict[str, list[Any]]:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / _COPY).write_bytes(header)
        try:
            done = subprocess.run(
                [sys.executable, "-P", __file__],
                cwd=folder,
                stdin=subprocess.DEVNULL,
                capture_output=True,
                timeout=_PATIENCE_S,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
        except subprocess.TimeoutExpired:
            raise ValueError("ezc3d did not get through its parameters") from None
        if done.returncode:
            last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            raise ValueError(last_line or "its parameters made ezc3d crash")
        return json.loads((Path(folder) / _ANSWER).read_text())


def _main() -> None:
    import ezc3d

    try:
        groups = ezc3d.c3d(_COPY)["parameters"]
    except (OSError, RuntimeError):  # some writers leave stray bytes after the last parameter
        groups = ezc3d.c3d(_COPY, ignore_bad_formatting=True)["parameters"]
    found = {
        f"{group}:{name}".upper(): _plain(parameter["value"])
        for group, parameters in groups.items()
        for name, parameter in parameters.items()
        if name != "__METADATA__"
    }
    Path(_ANSWER).write_text(json.dumps(found), encoding="utf-8")


def _plain(values: Any) -> list[Any]:
    return list(map(_text, values)) if isinstance(values, list) else values.ravel(order="F").tolist()


def _text(escaped: str) -> str:
    """C3D states no encoding, and older Windows software writes its own."""
    raw = escaped.encode("utf-8", "surrogateescape")
    try:
        return raw.decode("utf-8").strip(" \0")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace").strip(" \0")


if __name__ == "__main__":
    _main()
