"""Running a brake detector over a whole recording, fed as the services feed it."""

import numpy as np
from numpy.typing import NDArray

from myoline.brake.detector import BrakeDetector
from myoline.brake.events import Step
from myoline.brake.settings import read_settings
from myoline.filters.table import PASS_THROUGH
from myoline.io.recording import Recording
from myoline.models.model import Model
from myoline.signals import Signal


def as_sent(signal: Signal) -> NDArray[np.float32]:
    """Round as the wire does."""
    with np.errstate(over="ignore"):
        return signal.astype(np.float32, copy=False)


def as_played(recording: Recording) -> NDArray[np.float32]:
    """The signal as the services receive it. The sample after a gap counts as missing, so that the gap is seen."""
    signal = as_sent(recording.signal).copy()
    signal[:, [gap.sample for gap in recording.gaps if gap.sample < signal.shape[1]]] = np.nan
    return signal


def late_clean(raw: Signal, fs: float, method: str) -> tuple[Signal, int]:
    """Return the denoiser's output as it streams out, and its delay in samples."""
    from myoline.denoiser import Denoiser

    denoiser = Denoiser(fs, len(raw), method)
    return as_sent(denoiser.process(raw)), denoiser.delay


def replay(model: Model, signal: Signal, fs: float, channels: list[str]) -> list[Step]:
    method = read_settings(model.card).inputs.method
    raw = as_sent(signal)
    # Made before the cleaning, so that a model that does not fit is refused at once.
    detector = BrakeDetector(model, fs, channels, method=method or PASS_THROUGH, clean_delay=0)
    if method is None:
        return detector.process(raw, raw)
    clean, delay = late_clean(raw, fs, method)
    return BrakeDetector(model, fs, channels, method=method, clean_delay=delay).process(raw, clean)
