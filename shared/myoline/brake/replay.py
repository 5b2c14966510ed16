"""Running a brake detector over a whole recording, fed as the services feed it."""

import numpy as np
from numpy.typing import NDArray

from myoline.brake.detector import BrakeDetector
from myoline.brake.events import Event, Step, find_events
from myoline.brake.settings import read_settings
from myoline.io.recording import Recording, details_of, measured
from myoline.methods.table import PASS_THROUGH
from myoline.models.model import Model
from myoline.signals import Signal
from myoline.timeline.regular import regular
from myoline.wire.samples import BRIDGED_GAP_S


def as_sent(signal: Signal) -> NDArray[np.float32]:
    """Round as the wire does."""
    with np.errstate(over="ignore"):
        return signal.astype(np.float32, copy=False)


def late_clean(raw: Signal, fs: float, method: str) -> tuple[Signal, int]:
    """Return the denoiser's output as it streams out, and its delay in samples."""
    from myoline.denoiser import Denoiser

    denoiser = Denoiser(fs, len(raw), method)
    return as_sent(denoiser.process(raw)), denoiser.delay


def replay(model: Model, signal: Signal, fs: float, channels: list[str], first_sample: int = 0) -> list[Step]:
    method, raw = read_settings(model.card).inputs.method, as_sent(signal)
    # Made before the cleaning, so that a model that does not fit is refused at once.
    detector = BrakeDetector(
        model, fs, channels, method=method or PASS_THROUGH, clean_delay=0, first_sample=first_sample
    )
    if method is None:
        return detector.process(raw, raw)
    clean, delay = late_clean(signal, fs, method)
    return BrakeDetector(model, fs, channels, method=method, clean_delay=delay, first_sample=first_sample).process(
        raw, clean
    )


def find_brakings(model: Model, recording: Recording) -> tuple[list[Event], list[Step]]:
    """The brakings on the recording's clock, and every step. Each trial, and what follows a long gap, starts afresh."""
    timeline, signal, events, every = details_of(recording).timeline, measured(recording), [], []
    for piece in timeline.pieces(BRIDGED_GAP_S):
        steps = replay(model, regular(timeline, piece, signal), recording.fs, recording.channels, piece.samples.start)
        events += find_events(steps, timeline.clock, piece.samples.stop)
        every += steps
    return events, every
