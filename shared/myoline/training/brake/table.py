"""Every kind of brake model. A new one is a file in this folder and a line here."""

from collections.abc import Sequence
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import numpy as np
from scipy import signal

from myoline.brake.settings import Inputs
from myoline.errors import MyolineError, import_extra
from myoline.training.brake.examples import Example, Fitted

DEFAULT = "envelope"

_HUM_HZ = (50, 60, 100, 120, 150, 180, 200, 240, 250, 300)
_NOTCH_WIDTH_HZ = 5.0


@dataclass(frozen=True)
class Detector:
    description: str
    trainer: str
    """`module:function` in this package."""
    shape: dict[str, Any]
    """Fields of `Inputs`."""
    needs_torch: bool = False

    def inputs(self, fs: float, method: str | None) -> Inputs:
        return Inputs(method=method, sos=_causal_filter(fs, method), **self.shape)

    def fit(self, examples: Sequence[Example], seed: int, effort: float) -> Fitted:
        """`effort` scales the length of a network's training."""
        return resolve_name(f"{__package__}.{self.trainer}")(examples, np.random.default_rng(seed), effort)


_SPECTRAL = {"frames": "spectral", "windows": [(13, 0)], "n_frames": 18, "frame_spacing": 5, "stride": 5}

DETECTORS = {
    DEFAULT: Detector(
        "Two logistic regressions on muscle envelopes: one starts a braking, one holds it",
        "envelope:fit",
        {"frames": "root_rms", "windows": [(3, 0), (6, 0), (12, 0), (30, 0), (20, 15), (40, 30)]},
    ),
    "knn": Detector("k-NN on one muscle's RMS", "knn:fit", {"frames": "rms", "windows": [(10, 0)]}),
    "ddpg": Detector(
        "DDPG actor on every muscle's RMS", "ddpg:fit", {"frames": "log_rms", "windows": [(10, 0)]}, needs_torch=True
    ),
    "lstm-raw": Detector(
        "Bidirectional LSTM on 1 s of samples",
        "lstm:fit",
        {"frames": "samples", "windows": [(1, 0)], "n_frames": 100, "stride": 10},
        needs_torch=True,
    ),
    "lstm-features": Detector(
        "Bidirectional LSTM on instantaneous frequency and spectral entropy", "lstm:fit", _SPECTRAL, needs_torch=True
    ),
    "recurrent-rl": Detector(
        "DDPG with bidirectional LSTMs on instantaneous frequency and spectral entropy",
        "ddpg:fit",
        _SPECTRAL,
        needs_torch=True,
    ),
}


def find_detector(name: str) -> Detector:
    if name not in DETECTORS:
        raise MyolineError(f"There is no detector {name!r}. Choose one of: {', '.join(DETECTORS)}.")
    if DETECTORS[name].needs_torch:
        import_extra("torch", "train", f"Training detector {name}")
    return DETECTORS[name]


def _causal_filter(fs: float, method: str | None) -> list[Any]:
    """Remove heartbeat, motion and hum. Behind a cleaning method, that is its job: remove only the offset."""
    if method is not None:
        return signal.butter(1, 1.0, "highpass", fs=fs, output="sos").tolist()
    sections = [signal.butter(4, min(70.0, 0.15 * fs), "highpass", fs=fs, output="sos")]
    sections += [np.hstack(signal.iirnotch(hz, hz / _NOTCH_WIDTH_HZ, fs=fs)) for hz in _HUM_HZ if hz < 0.48 * fs]
    if fs >= 1500:
        sections.append(signal.butter(2, 450.0, fs=fs, output="sos"))
    return np.vstack(sections).tolist()
