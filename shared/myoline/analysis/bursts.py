"""`myoline.bursts`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from myoline.analysis import thresholds
from myoline.analysis.inputs import AMPLITUDE, prepared
from myoline.analysis.onsets import Bounds, find_bursts
from myoline.analysis.residue import noise_floors
from myoline.analysis.result import Columns, Result
from myoline.analysis.windows import not_negative, positive, samples_in, span
from myoline.errors import MyolineError
from myoline.io.containers.unpack import rate_and_method, unpack
from myoline.io.recording import Recording, details_of
from myoline.io.traces import ORANGE, axis_s, draw_events, draw_trace
from myoline.signals import Signal, check_rate
from myoline.timeline.gap import run_bounds
from myoline.timeline.regular import regular

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("auto", *thresholds.STANDARD_DEVIATIONS)
BRIDGED_S = 0.05
"""A burst goes on through a gap of up to this long."""
_WINDOW_MS, _MIN_DURATION_MS, _MIN_PAUSE_MS = 25.0, 50.0, 50.0  # the defaults of a protocol
_NEAR_GAP_S = 0.04  # an edge this close to a gap may be no more than a lull in a burst that runs into it


@dataclass(frozen=True)
class Burst:
    """A stretch of activity on one channel. Times are on the recording's clock, and amplitudes in its units.

    Examples
    --------
    >>> import myoline
    >>> first = myoline.bursts(myoline.read("sample.csv"), clean="offline")[0]
    >>> first.name, round(first.onset_s, 1)
    ('sim_tibialis', 1.5)
    """

    channel: int
    """An index into the channels."""
    onset_s: float
    """The time of its first sample."""
    offset_s: float
    """The time of the first sample after it."""
    peak: float
    """The largest rectified sample. This and the other amplitudes are taken about the burst's own mean."""
    area: float
    """Under the rectified signal, in units x seconds."""
    rms: float
    """The root mean square of its samples."""
    peak_s: float
    """The time of the peak."""
    name: str
    """The channel's name."""
    trial: int
    """An index into `Recording.trials`."""
    is_cut: bool
    """It meets a long gap or an end of its trial, so its true onset or offset may lie beyond."""

    @property
    def duration_s(self) -> float:
        """From the onset to the offset."""
        return self.offset_s - self.onset_s


class Bursts(list[Burst], Result):
    """What `bursts` returns: a list of `Burst`, by channel and then by time."""

    _recording: Recording

    def table(self) -> Columns:
        """A row for each burst."""
        numbers = "onset_s", "offset_s", "duration_s", "peak", "peak_s", "rms", "area"
        return {
            "channel": np.array([burst.name for burst in self], object),
            "trial": np.array([burst.trial for burst in self], int),
            **{name: np.array([getattr(burst, name) for burst in self], float) for name in numbers},
            "unit": np.array([self._recording.units[burst.channel] for burst in self], object),
            "is_cut": np.array([burst.is_cut for burst in self], bool),
        }

    def _draw(self, axes: "Axes", channel: int) -> None:
        timeline = details_of(self._recording).timeline
        own = [burst for burst in self if burst.channel == channel]
        starts = axis_s(timeline, [timeline.clock.sample_at(burst.onset_s, burst.trial) for burst in own])
        spans = [(start, burst.duration_s) for start, burst in zip(starts, own, strict=True)]
        axes.broken_barh(
            spans, (0, 1), transform=axes.get_xaxis_transform(), color=ORANGE, alpha=0.3, lw=0, label="burst"
        )
        draw_trace(axes, timeline, self._recording.signal[channel])
        draw_events(axes, timeline, self._recording.events)
        axes.set_ylabel(self._recording.units[channel])


def bursts(
    signal: Any,
    fs: float | None = None,
    method: str = "auto",
    *,
    threshold: float | None = None,
    threshold_sd: float | None = None,
    baseline_s: Sequence[float] | None = None,
    window_ms: float | None = None,
    min_duration_ms: float | None = None,
    min_pause_ms: float | None = None,
    clean: bool | str = False,
) -> Bursts:
    """Find when each muscle is active. Each channel must rest for some of the recording.

    Parameters
    ----------
    signal
        Channels x samples (or one channel), a `Recording`, a DataFrame, or an MNE Raw or Epochs.
    fs
        The sample rate in hertz, unless `signal` states it.
    method
        `auto`, which needs no setting, or for a protocol `threshold` or `teager-kaiser`. Any of the next four
        parameters turns `auto` into `threshold`.
    threshold
        A level for the smoothed, rectified signal, in its units (squared, for `teager-kaiser`).
    threshold_sd
        Or else standard deviations above its mean at rest; by default 3, and 8 for `teager-kaiser`.
    baseline_s
        The (start, stop) of that rest on the recording's clock, in every trial. By default, all that `auto` calls rest.
    window_ms
        The moving mean that smooths it; 25 by default.
    min_duration_ms
        Shorter bursts are dropped. By default 50 for a protocol, and no limit for `auto`.
    min_pause_ms
        Before that, bursts with a shorter pause between them are joined. The default is the same.
    clean
        True (for method `auto`) or a method's name, to clean the signal first. `auto` then drops what is weaker than
        the noise at rest was, so this finds fewer false bursts than cleaning beforehand does.

    Returns
    -------
    Bursts
        A list of `Burst`, by channel and then by time. It also has `table()`, `to_pandas()`, `to_csv()` and `plot()`.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> found = myoline.bursts(rec, clean="offline")
    >>> soleus = [burst for burst in found if burst.name == "sim_soleus"]
    >>> len(soleus), round(soleus[0].onset_s, 1)
    (15, 1.7)
    """
    fs, method = rate_and_method(signal, fs, method)
    if not isinstance(method, str) or method not in METHODS:
        raise MyolineError(f"There is no method {method!r} for bursts. Choose one of: {', '.join(METHODS)}.")
    if method == "auto" and any(value is not None for value in (threshold, threshold_sd, baseline_s, window_ms)):
        method = "threshold"
    if threshold is not None and (threshold_sd is not None or baseline_s is not None):
        raise MyolineError("A threshold in the signal's units needs no baseline or standard deviations. Give one kind.")
    recording = prepared(signal, fs, clean, AMPLITUDE).recording
    line = _Line(recording)
    shortest, pause = (
        not_negative(usual * (method != "auto") if ms is None else ms, f"shortest {name} in ms", 50) * line.fs / 1000
        for ms, usual, name in ((min_duration_ms, _MIN_DURATION_MS, "burst"), (min_pause_ms, _MIN_PAUSE_MS, "pause"))
    )
    found = Bursts()
    found._recording = recording
    for channel in range(len(recording.channels) if recording.signal.size else 0):
        samples = line.samples(channel)
        if method == "auto":
            bounds = find_bursts(samples, line.fs, line.longest_gap)
        else:
            bounds = _by_protocol(line, channel, samples, method, threshold, threshold_sd, baseline_s, window_ms)
        gaps = run_bounds(np.isnan(samples))
        gaps = gaps[gaps[:, 1] - gaps[:, 0] > line.longest_gap]
        stretch = np.searchsorted(gaps[:, 0], bounds[:, 0])
        bounds = thresholds.joined(bounds, (bounds[1:, 0] - bounds[:-1, 1] < pause) & (np.diff(stretch) == 0))
        found += _measured(line, channel, samples, bounds[bounds[:, 1] - bounds[:, 0] >= shortest], gaps)
    if clean and method == "auto":
        drop_residue(found, unpack(signal, fs).recording)
    return found


def drop_residue(found: Bursts, uncleaned: Recording) -> None:
    """Drop each burst of a cleaned signal that is weaker than the noise at rest was before the cleaning."""
    floors = noise_floors(uncleaned)
    found[:] = [burst for burst in found if burst.rms >= floors[burst.channel]]


class _Line:
    """A recording's pieces end to end, with a gap between them that no burst crosses. They share one level of rest."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.fs, self.timeline = recording, check_rate(recording.fs), details_of(recording).timeline
        self.longest_gap = round(BRIDGED_S * self.fs)
        self._pieces, self._padding = self.timeline.pieces(BRIDGED_S), 2 * self.longest_gap
        self._firsts = np.cumsum([0, *(len(piece.samples) + self._padding for piece in self._pieces[:-1])])

    def samples(self, channel: int, centred: bool = False) -> Signal:
        rows, parts = self.recording.signal[channel : channel + 1], []
        for piece in self._pieces:
            own = rows[0] if len(self.timeline.run_rows) == 1 else regular(self.timeline, piece, rows)[0]
            parts += [own - np.nanmean(own) if centred and not np.isnan(own).all() else own]
            parts += [np.full(self._padding, np.nan)]
        return np.concatenate(parts[:-1], dtype=float)

    def on_timeline(self, places: np.ndarray) -> np.ndarray:
        own = np.searchsorted(self._firsts, places, side="right") - 1
        return np.array([piece.samples.start for piece in self._pieces])[own] + places - self._firsts[own]

    def time_s(self, places: np.ndarray) -> Signal:
        return self.timeline.clock.time_s(self.on_timeline(places))


def _by_protocol(
    line: _Line,
    channel: int,
    samples: Signal,
    method: str,
    threshold: float | None,
    threshold_sd: float | None,
    baseline_s: Sequence[float] | None,
    window_ms: float | None,
) -> Bounds:
    length = min(samples_in(_WINDOW_MS if window_ms is None else window_ms, line.fs, "window", 1), len(samples))
    level = thresholds.activity(line.samples(channel, centred=True), method, length)
    if threshold is not None:
        return thresholds.above(level, positive(threshold, "threshold", 20), line.longest_gap)
    factor = thresholds.STANDARD_DEVIATIONS[method] if threshold_sd is None else threshold_sd
    factor, is_rest = positive(factor, "number of standard deviations", 3), ~np.isnan(level)
    if not is_rest.any():
        return np.zeros((0, 2), np.int64)
    if baseline_s is None:
        for start, stop in find_bursts(samples, line.fs, line.longest_gap).tolist():
            is_rest[max(start - length, 0) : stop + length] = False
    else:
        (first_s, last_s), times_s = span(baseline_s, "baseline", "seconds"), line.time_s(np.arange(len(samples)))
        is_rest &= (times_s >= first_s) & (times_s < last_s)
    if is_rest.sum() < 2 * length:
        raise MyolineError(
            f"The baseline of {line.recording.channels[channel]} is shorter than two windows. Give a longer one, "
            f"between {line.timeline.time_of(0):g} and {line.timeline.time_of(line.timeline.n_rows - 1):g} s."
        )
    least = 1e-9 * np.nanmax(level)  # over a silent baseline, the moving mean's rounding would pass for activity
    return thresholds.above(
        level, float(max(level[is_rest].mean() + factor * level[is_rest].std(), least)), line.longest_gap
    )


def _measured(line: _Line, channel: int, samples: Signal, bounds: Bounds, gaps: Bounds) -> list[Burst]:
    if not len(bounds):
        return []
    sizes = []
    for start, stop in bounds.tolist():
        own = samples[start:stop]
        present = np.flatnonzero(~np.isnan(own))
        rectified = np.abs(own[present] - own[present].mean())
        area, rms = rectified.mean() * len(own) / line.fs, np.sqrt(rectified @ rectified / len(present))
        sizes.append((rectified.max(), area, rms, start + present[rectified.argmax()]))
    peaks, areas, rmss, places = np.array(sizes).T
    starts, stops = bounds.T
    stretch, near = np.searchsorted(gaps[:, 0], starts), _NEAR_GAP_S * line.fs
    firsts, lasts = np.append(0, gaps[:, 1])[stretch], np.append(gaps[:, 0], len(samples))[stretch]
    is_cut = (starts - firsts <= near) | (lasts - stops <= near)
    trials = np.searchsorted(line.timeline.clock.trial_starts, line.on_timeline(starts), side="right") - 1
    onsets_s, offsets_s, peaks_s = np.round(
        [line.time_s(starts), line.time_s(stops - 1) + 1 / line.fs, line.time_s(places)], 9
    )
    rows = zip(*(x.tolist() for x in (onsets_s, offsets_s, peaks, areas, rmss, peaks_s, trials, is_cut)), strict=True)
    name = line.recording.channels[channel]
    return [
        Burst(channel, on, off, peak, area, rms, at, name, trial, cut)
        for on, off, peak, area, rms, at, trial, cut in rows
    ]
