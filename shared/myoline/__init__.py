"""Clean surface EMG, whole or as it streams in. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from myoline.errors import MyolineError, MyolineWarning

if TYPE_CHECKING:
    from myoline.denoiser import Denoiser, clean
    from myoline.filters.table import methods
    from myoline.io.reader import read
    from myoline.io.recording import Recording
    from myoline.io.writer import write
    from myoline.measures.envelopes import envelope
    from myoline.measures.indices import quality
    from myoline.measures.time_features import features

__all__ = [
    "Denoiser",
    "MyolineError",
    "MyolineWarning",
    "Recording",
    "clean",
    "envelope",
    "features",
    "methods",
    "quality",
    "read",
    "write",
]

# Imported on first use, so that `import myoline` loads neither SciPy nor numba.
_HOMES = {
    "Denoiser": "denoiser",
    "Recording": "io.recording",
    "clean": "denoiser",
    "envelope": "measures.envelopes",
    "features": "measures.time_features",
    "methods": "filters.table",
    "quality": "measures.indices",
    "read": "io.reader",
    "write": "io.writer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'myoline' has no attribute {name!r}")
    return getattr(import_module(f"myoline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
