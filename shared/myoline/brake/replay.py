"""Running a brake detector over a whole recording, fed as the services feed it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myoline.brake.detector import BrakeDetector
from myoline.brake.events import Step
from myoline.brake.settings import read_settings
from myoline.methods.table import PASS_THROUGH
from myoline.models.model import Model
from myoline.signals import Signal
from myoline.timeline.gap import Gap


def as_sent(signal: Signal) -> NDArray[np.float32]:
    """Round as the wire does."""
    with np.errstate(over="ignore"):
        return signal.astype(np.float32, copy=False)


def with_gaps_marked(signal: Signal, gaps: Sequence[Gap]) -> NDArray[np.float32]:
    """The detector's raw input. A file's gap has no rows, so the sample after it counts as missing."""
    raw = as_sent(signal).copy()
    raw[:, [gap.sample for gap in gaps if gap.sample < raw.shape[1]]] = np.nan
    return raw


def late_clean(raw: Signal, fs: float, method: str) -> tuple[Signal, int]:
    """Return the denoiser's output as it streams out, and its delay in samples."""
    from myoline.denoiser import Denoiser

    denoiser = Denoiser(fs, len(raw), method)
    return as_sent(denoiser.process(raw)), denoiser.delay


def replay(model: Model, signal: Signal, fs: float, channels: list[str], gaps: Sequence[Gap] = ()) -> list[Step]:
    method = read_settings(model.card).inputs.method
    raw = with_gaps_marked(signal, gaps)
    # Made before the cleaning, so that a model that does not fit is refused at once.
    detector = BrakeDetector(model, fs, channels, method=method or PASS_THROUGH, clean_delay=0)
    if method is None:
        return detector.process(raw, raw)
    clean, delay = late_clean(signal, fs, method)
    return BrakeDetector(model, fs, channels, method=method, clean_delay=delay).process(raw, clean)
