"""Envelopes and features of a recording, on its timeline: no window joins what a gap or a new trial parts."""

import numpy as np

from myoline.analysis.envelopes import envelope
from myoline.analysis.time_features import features, window_grid
from myoline.io.recording import Recording, details_of, measured
from myoline.signals import Signal
from myoline.timeline.regular import regular
from myoline.timeline.timeline import FILLED_GAP_S

_SMOOTHED_GAP_S = 0.1


def recording_envelope(recording: Recording, method: str, window_ms: float | None) -> Signal:
    """A value for each row."""
    timeline, signal = details_of(recording).timeline, measured(recording)
    result = np.empty(signal.shape)
    for piece in timeline.pieces(_SMOOTHED_GAP_S):
        samples = regular(timeline, piece, signal)
        own = timeline.samples_of(piece.rows) - piece.samples.start
        for row, channel in zip(result, samples, strict=True):  # a short piece could pass for samples x channels
            row[piece.rows.start : piece.rows.stop] = envelope(channel, recording.fs, method, window_ms=window_ms)[own]
    return result


def recording_features(
    recording: Recording, window_ms: float, step_ms: float, threshold: float | None
) -> tuple[Signal, dict[str, Signal]]:
    """Return each window's start and end on the recording's clock, and each feature as channels x windows."""
    timeline, signal = details_of(recording).timeline, measured(recording)
    pieces = timeline.pieces(FILLED_GAP_S)
    length, step = window_grid(max(len(piece.samples) for piece in pieces), recording.fs, window_ms, step_ms)
    # The pieces are laid end to end on the grid of the windows, so that they share the default threshold.
    parts = [regular(timeline, piece, signal) for piece in pieces]
    parts[:-1] = [np.pad(part, ((0, 0), (0, -part.shape[1] % step)), constant_values=np.nan) for part in parts[:-1]]
    table = features(np.hstack(parts), recording.fs, window_ms=window_ms, step_ms=step_ms, threshold=threshold)
    offsets = [np.arange(0, len(piece.samples) - length + 1, step) for piece in pieces]
    firsts = np.cumsum([0, *(part.shape[1] for part in parts)])
    windows = np.concatenate([(first + own) // step for first, own in zip(firsts, offsets, strict=False)])
    starts = np.concatenate([piece.samples.start + own for piece, own in zip(pieces, offsets, strict=True)])
    times_s = np.array([timeline.clock.time_s(starts), timeline.clock.time_s(starts + length - 1) + 1 / recording.fs])
    return times_s, {name: values[:, windows] for name, values in table.items()}
