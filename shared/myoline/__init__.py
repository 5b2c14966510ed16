"""Clean surface EMG, whole or as it streams in. Only the names in `__all__` are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from myoline.errors import MyolineError, MyolineWarning

if TYPE_CHECKING:
    from myoline.analysis.envelopes import envelope
    from myoline.analysis.time_features import features
    from myoline.denoiser import Denoiser, clean
    from myoline.dsp.indices import quality
    from myoline.io.reader import read
    from myoline.io.recording import Recording
    from myoline.io.writer import write
    from myoline.methods.table import methods
    from myoline.timeline.event import Event

__all__ = [
    "Denoiser",
    "Event",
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
    "Event": "timeline.event",
    "Recording": "io.recording",
    "clean": "denoiser",
    "envelope": "analysis.envelopes",
    "features": "analysis.time_features",
    "methods": "methods.table",
    "quality": "dsp.indices",
    "read": "io.reader",
    "write": "io.writer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'myoline' has no attribute {name!r}")
    return getattr(import_module(f"myoline.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
