"""Keeps a kernel's machine code on disk, in place of numba's own cache.

That one fails when no folder can be written or a file is damaged, and it goes stale when a constant or a kernel in
another module changes. Here a file is used only if its checksum holds for its bytes and for all that went into them.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from myoline.compiled.folders import readable_folders, writable_folder

_CHECKSUM_BYTES = 32


class KernelStore(NullCache):
    """One file for each signature, so processes that compile side by side cannot mix up each other's."""

    def __init__(self, dispatcher: Any) -> None:
        self._dispatcher = dispatcher

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        for folder in readable_folders():
            with suppress(OSError):
                stored = (folder / self._name(signature, context.codegen())).read_bytes()
                checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
                if checksum == self._checksum(payload):
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        folder = writable_folder()
        if folder is None or compiled.library.has_dynamic_globals:
            return
        payload = dumps(compiled._reduce())
        draft = folder / f"draft-{os.urandom(8).hex()}"
        try:
            with suppress(OSError):  # a full disk costs only the next start its time
                draft.write_bytes(self._checksum(payload) + payload)
                draft.replace(folder / self._name(signature, compiled.codegen))
        finally:
            with suppress(OSError):
                draft.unlink()

    def _name(self, signature: Any, codegen: Any) -> str:
        """A changed kernel keeps its name, so that old code does not pile up."""
        function = self._dispatcher.py_func
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        variant = function.__code__.co_filename, signature, enclosed, codegen.magic_tuple(), sys.version_info[:2]
        return f"{function.__name__}-{hashlib.sha256(ascii(variant).encode()).hexdigest()[:16]}.kernel"

    def _checksum(self, payload: bytes) -> bytes:
        return hashlib.sha256(_toolchain() + _fingerprint(self._dispatcher) + payload).digest()


@cache
def _toolchain() -> bytes:
    digest = hashlib.sha256(repr((sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK)).encode())
    for name in "inference.py", "kernels.py", "lowering.py", "pipeline.py":
        with suppress(OSError):
            digest.update(Path(__file__).with_name(name).read_bytes())
    return digest.digest()


@cache
def _fingerprint(dispatcher: Any) -> bytes:
    """Of a kernel's code and options, and of each constant and kernel that it names."""
    options = {
        key: sorted(value) if isinstance(value, set) else value for key, value in dispatcher.targetoptions.items()
    }
    function = dispatcher.py_func
    parts = repr((sorted(options.items()), function.__defaults__)).encode(), *_parts(function.__code__, function)
    return hashlib.sha256(b"\0".join(parts)).digest()


def _parts(code: CodeType, function: FunctionType) -> Iterator[bytes]:
    yield code.co_code + repr(code.co_names).encode()
    values: list[Any] = [*code.co_consts, *(function.__globals__.get(name) for name in code.co_names)]
    for value in values:
        if isinstance(value, CodeType):
            yield from _parts(value, function)
        elif isinstance(value, np.ndarray):
            yield repr((value.dtype, value.shape)).encode() + value.tobytes()
        elif hasattr(value, "py_func"):
            yield b"" if value.py_func is function else _fingerprint(value)
        elif hasattr(value, "_defn"):  # an intrinsic
            yield from _parts(value._defn.__code__, value._defn)
        elif not isinstance(value, ModuleType | FunctionType):
            yield ascii(value).encode()
