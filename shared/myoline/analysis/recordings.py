"""Envelopes and features of a recording, on its timeline: no window joins what a gap or a new trial parts."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from myoline.analysis.smoothers import Smoothing
from myoline.analysis.time_features import features, window_grid
from myoline.io.recording import Recording, details_of, measured
from myoline.signals import Signal
from myoline.timeline.clock import Indices
from myoline.timeline.regular import regular
from myoline.timeline.timeline import FILLED_GAP_S

_SMOOTHED_GAP_S = 0.1


def recording_envelope(
    recording: Recording,
    method: str,
    window_ms: float | None,
    cutoff_hz: float | None = None,
    order: int | None = None,
) -> Signal:
    """A value for each row."""
    return by_stretch(recording, Smoothing.of(method, recording.fs, window_ms, cutoff_hz, order).apply)


def by_stretch(recording: Recording, transform: Callable[[Signal], Signal]) -> Signal:
    """Apply it to each channel of each stretch between gaps, on the even grid, and return a value for each row."""
    timeline, signal = details_of(recording).timeline, measured(recording)
    if len(timeline.run_rows) == 1:
        return np.array([transform(row) for row in signal])
    result = np.empty(signal.shape)
    for piece in timeline.pieces(_SMOOTHED_GAP_S):
        own = timeline.samples_of(piece.rows) - piece.samples.start
        for row, channel in zip(result, regular(timeline, piece, signal), strict=True):
            row[piece.rows.start : piece.rows.stop] = transform(channel)[own]
    return result


@dataclass(frozen=True, eq=False)
class Windows:
    """A recording's pieces, end to end on one grid of windows, so that one pass over them serves for all."""

    samples: Signal
    length: int
    step: int
    kept: Indices
    """The windows that lie within a piece."""
    starts: Indices
    """The first sample of each of those, on the recording's timeline."""
    times_s: Signal
    """Their starts, and their ends."""
    trials: Indices

    @classmethod
    def of(cls, recording: Recording, window_ms: float, step_ms: float | None) -> "Windows":
        timeline, signal, fs = details_of(recording).timeline, measured(recording), recording.fs
        pieces, clock = timeline.pieces(FILLED_GAP_S), timeline.clock
        length, step = window_grid(max(len(piece.samples) for piece in pieces), fs, window_ms, step_ms)
        parts = [signal] if len(timeline.run_rows) == 1 else [regular(timeline, piece, signal) for piece in pieces]
        step = min(step, max(part.shape[1] for part in parts))
        parts[:-1] = [np.pad(x, ((0, 0), (0, -x.shape[1] % step)), constant_values=np.nan) for x in parts[:-1]]
        offsets = [np.arange(0, len(piece.samples) - length + 1, step) for piece in pieces]
        firsts = np.cumsum([0, *(part.shape[1] for part in parts)])
        kept = np.concatenate([(first + own) // step for first, own in zip(firsts, offsets, strict=False)])
        starts = np.concatenate([piece.samples.start + own for piece, own in zip(pieces, offsets, strict=True)])
        times_s = np.array([clock.time_s(starts), clock.time_s(starts + length - 1) + 1 / fs])
        trials = np.searchsorted(clock.trial_starts, starts, side="right") - 1
        return cls(np.hstack(parts) if len(parts) > 1 else parts[0], length, step, kept, starts, times_s, trials)

    def time_features(self, fs: float, threshold: float | None) -> dict[str, Signal]:
        window_ms, step_ms = 1000 * self.length / fs, 1000 * self.step / fs
        return self.select(features(self.samples, fs, window_ms=window_ms, step_ms=step_ms, threshold=threshold))

    def select(self, table: dict[str, Signal]) -> dict[str, Signal]:
        return {
            name: values if len(self.kept) == values.shape[1] else values[:, self.kept]
            for name, values in table.items()
        }
