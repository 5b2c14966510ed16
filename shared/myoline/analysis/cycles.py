"""`myoline.cycles`."""

import warnings
from dataclasses import dataclass, field, replace
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from myoline.analysis.averages import Averaged, warn_of_losses
from myoline.analysis.inputs import prepared
from myoline.analysis.locking import Sampler, amplitude, check_size, chosen_events, harms_of, rate_and_events
from myoline.analysis.windows import positive
from myoline.errors import MyolineError, MyolineWarning
from myoline.io.recording import Recording, details_of
from myoline.io.traces import EVENT_COLOURS
from myoline.signals import Signal
from myoline.timeline.event import Event

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ODD = 1.6  # times the median duration, either way: most likely an event was missed, or marked twice
_MOST_POINTS = 100_001


@dataclass(frozen=True, eq=False, repr=False)
class Cycles(Averaged):
    """What `cycles` returns. Each cycle is one repetition."""

    percent: Signal
    """The place of each point in the cycle, from 0 to 100."""
    marks: dict[str, float] = field(default_factory=dict)
    """Where the recording's other events fall on average, in per cent, if most cycles have one."""

    @property
    def duration_s(self) -> Signal:
        """How long each cycle took."""
        return np.array([event.duration_s for event in self.events])

    def _axis(self) -> tuple[str, Signal, str]:
        return "percent", self.percent, "% of the cycle"

    def _draw(self, axes: "Axes", channel: int) -> None:
        super()._draw(axes, channel)
        for (label, percent), colour in zip(self.marks.items(), EVENT_COLOURS, strict=False):
            axes.axvline(percent, color=colour, linewidth=0.8, linestyle="dashed", label=f" {label[:30]}")


def cycles(
    signal: Any,
    fs: float | None = None,
    events: Any = None,
    *,
    until: Any = None,
    n_points: int = 101,
    max_duration_s: float | None = None,
    envelope: str | None = "rms",
    window_ms: float | None = None,
    cutoff_hz: float | None = None,
    clean: bool | str = False,
) -> Cycles:
    """Stretch the envelope from each event to the next over 0-100 %, and average these cycles.

    Parameters
    ----------
    signal
        Channels x samples (or one channel), a `Recording`, a DataFrame, or an MNE Raw or Epochs.
    fs
        The sample rate in hertz, unless `signal` states it.
    events
        What starts a cycle: a label, times in seconds on the recording's clock, `Event`s or `Burst`s, or a list of
        them. By default the recording's own events, if they have one label.
    until
        What ends it, in the same forms, such as toe-off for the stance phase. By default the next start.
    n_points
        From 0 to 100 %, both included.
    max_duration_s
        Longer cycles are left out, such as a pause between two walks.
    envelope
        A method of `myoline.envelope`, `rectified`, or None if the signal is an envelope already.
    window_ms
        That envelope's window; 150 by default.
    cutoff_hz
        That envelope's low-pass, if it is `butterworth`; 6 by default.
    clean
        True (for method `auto`) or a method's name, to clean the signal first.

    Returns
    -------
    Cycles
        `values` as cycles x channels x points, `events`, `duration_s`, `percent`, `marks`, and the `mean` and `sd` over
        the `n` cycles that miss no sample. It also has `table()`, `each()`, `to_pandas()`, `to_csv()`, `plot()`.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> strides = myoline.cycles(rec, events="heel_strike", window_ms=50, clean="offline")
    >>> strides.values.shape
    (15, 3, 101)
    """
    if not isinstance(n_points, Integral) or not 2 <= n_points <= _MOST_POINTS:
        raise MyolineError(f"The number of points must be a whole number from 2 to {_MOST_POINTS}, not {n_points!r}.")
    longest_s = np.inf if max_duration_s is None else positive(max_duration_s, "longest cycle in seconds", 2)
    fs, events = rate_and_events(fs, events)
    recording = prepared(signal, fs, clean, harms_of(envelope)).recording
    spans = _spans(chosen_events(recording, events), None if until is None else chosen_events(recording, until))
    if not (spans := [span for span in spans if span.duration_s <= longest_s]):
        raise MyolineError(
            "There is no cycle. One runs from an event to the next that ends it, within one trial"
            + ("." if max_duration_s is None else f" and {longest_s:g} s.")
            + " Check the events with `myoline info`."
        )
    check_size(len(spans), len(recording.channels), n_points)
    timeline, percent = details_of(recording).timeline, np.linspace(0, 100, n_points)
    sampler = Sampler(timeline, amplitude(recording, envelope, window_ms, cutoff_hz))
    values = np.full((len(spans), len(recording.channels), n_points), np.nan)
    for own, span in zip(values, spans, strict=True):
        first, last = (timeline.sample_of(replace(span, onset_s=span.onset_s + s)) for s in (0, span.duration_s))
        if -0.5 <= first < last <= timeline.n_samples + 0.5 and last - first <= 2 * timeline.n_rows:
            samples = np.arange(int(np.floor(first + 1e-6)), int(np.ceil(last - 1e-6)) + 1)
            rows = sampler.take(samples, span.trial)
            rows[:, -1] = np.where(
                np.isnan(rows[:, -1]), rows[:, max(-2, -len(samples))], rows[:, -1]
            )  # at a trial's end
            for channel in np.flatnonzero(~np.isnan(rows).any(axis=1)):
                own[channel] = np.interp(np.linspace(first, last, n_points), samples, rows[channel])
    result = Cycles(values, spans, recording, percent, _marks(recording, spans))
    warn_of_losses(result.is_whole, "cycles", "They are NaN there, and are left out of that channel's mean.")
    usual_s = np.median(result.duration_s)
    if odd := [span for span in spans if not usual_s / _ODD < span.duration_s < usual_s * _ODD]:
        warnings.warn(
            f"{len(odd)} of {len(spans)} cycles are far from the usual {usual_s:.3g} s; the first starts at "
            f"{odd[0].onset_s:g} s and lasts {odd[0].duration_s:.3g} s. They are in the mean. Check for a missed or "
            "doubled event, or leave long ones out with max_duration_s (--max-duration-s).",
            MyolineWarning,
            stacklevel=2,
        )
    return result


def _spans(starts: list[Event], ends: list[Event] | None) -> list[Event]:
    """Each cycle, as its first event with a duration. With `ends`, a start that another start follows has none."""
    marked = [(event, True) for event in starts] + [(event, False) for event in ends or ()]
    marked.sort(key=lambda pair: (pair[0].trial, pair[0].onset_s, pair[1]))
    return [
        replace(event, duration_s=round(after.onset_s - event.onset_s, 9))
        for (event, is_start), (after, restarts) in pairwise(marked)
        if is_start and event.trial == after.trial and after.onset_s > event.onset_s and not (ends and restarts)
    ]


def _marks(recording: Recording, spans: list[Event]) -> dict[str, float]:
    places: dict[str, list[float]] = {}
    trials, onsets_s, durations_s = np.array([(s.trial, s.onset_s, s.duration_s) for s in spans]).T
    for event in recording.events:
        shares = (event.onset_s - onsets_s) / durations_s
        places.setdefault(event.label, []).extend(
            shares[(trials == event.trial) & (shares > 1e-6) & (shares < 1 - 1e-6)]
        )
    return {
        label: 100 * float(np.mean(own)) for label, own in places.items() if len(spans) / 2 < len(own) <= len(spans)
    }
