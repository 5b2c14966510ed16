"""`myoline.evoked`."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoline import denoiser
from myoline.analysis.averages import event_columns, warn_of_losses
from myoline.analysis.epochs import cut
from myoline.analysis.inputs import Harm, prepared
from myoline.analysis.locking import chosen_events, rate_and_events
from myoline.analysis.result import Columns, Result, tidy
from myoline.analysis.windows import not_negative, samples_in, span
from myoline.dsp.mains import MAINS_HZ
from myoline.io.recording import Recording, details_of
from myoline.io.traces import BLUE, GREY, ORANGE
from myoline.signals import Signal
from myoline.timeline.event import Event

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_GUARD_MS = 2.0  # the baseline ends this long before the stimulus, whose mark may be a little late
_RESPONSE_SDS, _RESPONSE_RANGES = 5.0, 1.5  # what the peak, and the peak-to-peak, must pass of the baseline's
_SURE_SHARE, _FOOT_SHARE, _FOOT_SDS = 0.2, 0.02, 2.5  # of the peak, and of the baseline
_QUIET_MS = 1.5  # under the foot for less than this, a wave is only crossing zero
_SETTLING_S = 0.5
_HUM_SHARE, _HUM_BASELINE_S = 0.75, 0.04  # of a baseline's power; in a shorter one, or with less, hum may be chance
_MOST_DRAWN = 100


@dataclass(frozen=True, eq=False, repr=False)
class Evoked(Result):
    """What `evoked` returns. Each measure is stimuli x channels, and NaN where a sample is missing."""

    events: list[Event]
    """The stimuli."""
    peak_to_peak: Signal
    """The highest less the lowest sample in the response window, in the signal's units."""
    latency_ms: Signal
    """From the stimulus to the onset. NaN with no response, or with one that is under way when the window opens."""
    peak_latency_ms: Signal
    """From the stimulus to the largest rectified sample. NaN with no response."""
    area: Signal
    """Under the rectified response, in units x seconds."""
    baseline_rms: Signal
    """The RMS of the baseline before the stimulus, about its mean."""
    has_response: NDArray[np.bool_]
    """Whether the peak is over 5 times the baseline's RMS, and the peak-to-peak over 1.5 times its range."""
    sweeps: Signal
    """Stimuli x channels x points, less the baseline's mean."""
    time_ms: Signal
    """The time of each point of a sweep, counted from the stimulus."""
    _window_ms: tuple[float, float]
    _recording: Recording = field(repr=False)
    _is_wide = False

    def __repr__(self) -> str:
        return "<Evoked: {} stimuli x {} channels, {} responses>".format(*self.area.shape, self.has_response.sum())

    def table(self) -> Columns:
        """A row for each stimulus and channel."""
        columns: dict[str, ArrayLike] = {name: values[:, None] for name, values in event_columns(self.events).items()}
        columns["channel"] = np.array(self.channels, object)
        for name in "peak_to_peak", "latency_ms", "peak_latency_ms", "area", "baseline_rms":
            columns[name] = getattr(self, name)
        units = np.array(self._recording.units, object)
        return tidy(self.area.shape, **columns, unit=units, has_response=self.has_response)

    def _draw(self, axes: "Axes", channel: int) -> None:
        sweeps, latency_ms = self.sweeps[:, channel], self.latency_ms[:, channel]
        is_whole, shown = np.isfinite(self.area[:, channel]), slice(None, None, -(-len(sweeps) // _MOST_DRAWN))
        axes.axvspan(*self._window_ms, color=BLUE, alpha=0.06, linewidth=0, label="response window")
        axes.plot(self.time_ms, sweeps[shown].T, color=GREY, linewidth=0.4, alpha=0.7)
        if is_whole.any():
            axes.plot(self.time_ms, sweeps[is_whole].mean(axis=0), color=BLUE, label="mean")
            if reach := 1.1 * np.abs(sweeps[is_whole][:, self.time_ms >= self._window_ms[0]]).max():
                axes.set_ylim(-reach, reach)  # the stimulus artefact may dwarf the response
        axes.plot(latency_ms[shown], np.zeros(len(sweeps))[shown], "|", color=ORANGE, markersize=12, label="onsets")
        axes.set_title(f"{self.has_response[:, channel].sum()} of {len(sweeps)} respond", loc="right", fontsize=8)
        axes.set(xlabel="time from the stimulus, ms", ylabel=self._recording.units[channel])


def evoked(
    signal: Any,
    fs: float | None = None,
    events: Any = None,
    *,
    start_ms: float = 10.0,
    stop_ms: float = 100.0,
    baseline_ms: float = 50.0,
    clean: bool = True,
) -> Evoked:
    """Measure the response to each stimulus, such as a motor evoked potential, an M-wave or an H-reflex.

    Parameters
    ----------
    signal
        Channels x samples (or one channel), a `Recording`, a DataFrame, or an MNE Raw or Epochs.
    fs
        The sample rate in hertz, unless `signal` states it.
    events
        The stimuli: a label, times in seconds on the recording's clock, `Event`s, or a list of them. By default the
        recording's own events, if they have one label.
    start_ms
        Where the response window opens. It must be after the stimulus artefact, and before the response.
    stop_ms
        Where it closes.
    baseline_ms
        How much to take before the stimulus, for the zero and the noise. 10 ms of it must be there.
    clean
        Whether to take out hum, steady tones and drift first. The response is protected: nothing else goes.

    Returns
    -------
    Evoked
        `peak_to_peak`, `latency_ms`, `peak_latency_ms`, `area`, `baseline_rms` and `has_response` as stimuli x
        channels, with `events`, `sweeps` and `time_ms`. It also has `table()`, `to_pandas()`, `to_csv()`, `plot()`.

    Examples
    --------
    >>> import myoline
    >>> import numpy as np
    >>> x = np.random.default_rng(0).normal(0, 1, 4000)
    >>> x[2020:2040] += 200 * np.sin(np.linspace(0, 2 * np.pi, 20))  # a response, 20 ms after a stimulus at 2 s
    >>> response = myoline.evoked(x, 1000, events=[2.0])
    >>> round(response.peak_to_peak[0, 0], -1).item(), response.latency_ms[0, 0].item()
    (400.0, 21.0)
    """
    window_ms = span((not_negative(start_ms, "window's start in ms", 10), stop_ms), "response window", "milliseconds")
    fs, events = rate_and_events(fs, events)
    recording = prepared(signal, fs, False, Harm(0) if clean else Harm.ENVELOPE | Harm.HUM).recording
    fs, chosen = recording.fs, chosen_events(recording, events)
    samples_in(window_ms[1] - window_ms[0], fs, "response window", 3)
    first_s, last_s = -samples_in(baseline_ms, fs, "baseline", 3) / fs - _GUARD_MS / 1000, window_ms[1] / 1000
    sweeps, time_s = cut(recording, recording.signal, chosen, first_s, last_s)
    if clean and (is_settled := _is_settled(recording, chosen)).any():
        whole = (-1.0, details_of(recording).timeline.n_samples / fs + 1)  # so the method's own output is never used
        cleaned = denoiser.clean(recording, method="highpass", protect=[whole])
        sweeps[is_settled] = cut(cleaned, cleaned.signal, chosen, first_s, last_s)[0][is_settled]
    time_ms = np.round(1000 * time_s, 6)
    is_before, is_within = time_ms < -_GUARD_MS, time_ms >= window_ms[0]
    for channel in range(sweeps.shape[1] if clean else 0):
        sweeps[:, channel] -= _baseline_hum(sweeps[:, channel], time_s, is_before, fs)
    measures = np.full((6, *sweeps.shape[:2]), np.nan)
    for place in np.ndindex(sweeps.shape[:2]):
        baseline = sweeps[place][is_before & ~np.isnan(sweeps[place])]
        if len(baseline) >= min(0.01 * fs, is_before.sum()) and not np.isnan(sweeps[place][is_within]).any():
            sweeps[place] -= baseline.mean()
            measures[:, *place] = _measured(sweeps[place][is_within], time_ms[is_within], baseline, fs)
    warn_of_losses(np.isfinite(measures[0]), "responses or their baselines", "Their measures are NaN there.")
    size, latency_ms, peak_ms, area, noise, responds = measures
    return Evoked(chosen, size, latency_ms, peak_ms, area, noise, responds == 1, sweeps, time_ms, window_ms, recording)


def _is_settled(recording: Recording, events: list[Event]) -> NDArray[np.bool_]:
    """Early in a trial the gentle filters know no hum yet, and would take part of a response for the offset."""
    timeline = details_of(recording).timeline
    samples, clock = [timeline.sample_of(event) for event in events], timeline.clock
    return np.array([at - clock.trial_starts[clock.trial_of(at)] >= _SETTLING_S * recording.fs for at in samples])


def _baseline_hum(sweeps: Signal, time_s: Signal, is_before: NDArray[np.bool_], fs: float) -> Signal:
    """The hum that is left in one channel's sweeps, as in a brief trial: fitted to each baseline, and carried on."""
    hum, best = np.zeros(sweeps.shape), _HUM_SHARE
    is_whole = ~np.isnan(sweeps[:, is_before]).any(axis=1)
    if is_before.sum() < max(_HUM_BASELINE_S * fs, 20) or not is_whole.any():
        return hum
    baselines = sweeps[is_whole][:, is_before].T
    for mains_hz in MAINS_HZ:
        phases = 2 * np.pi * mains_hz * np.outer(time_s, (1, 3))
        waves = np.column_stack([np.cos(phases), np.sin(phases), np.ones(len(time_s))])
        weights = np.linalg.lstsq(waves[is_before], baselines)[0]
        left, whole = (baselines - waves[is_before] @ weights).var(axis=0), baselines.var(axis=0)
        if whole.all() and (share := np.median(1 - left / whole)) > best:
            hum[is_whole], best = (waves[:, :-1] @ weights[:-1]).T, share
    return hum


def _measured(response: Signal, time_ms: Signal, baseline: Signal, fs: float) -> tuple[Any, ...]:
    size, noise, rectified = np.ptp(response), baseline.std(), np.abs(response)
    peak, latency_ms, peak_ms = rectified.max(), np.nan, np.nan
    responds = peak > _RESPONSE_SDS * noise and size > _RESPONSE_RANGES * np.ptp(baseline)
    if responds:
        # Go back from where the response is beyond doubt to the last quiet stretch, so that no earlier blip counts.
        sure = np.argmax(rectified >= max(_RESPONSE_SDS * noise, _SURE_SHARE * peak))
        is_loud = rectified[: sure + 1] > max(_FOOT_SDS * noise, _FOOT_SHARE * peak)
        loud = np.flatnonzero(is_loud)
        after_quiet = loud[np.diff(loud, prepend=-1) > max(1, _QUIET_MS * fs / 1000)]
        onset = after_quiet[-1] if len(after_quiet) else loud[0]
        latency_ms, peak_ms = time_ms[onset] if onset else np.nan, time_ms[rectified.argmax()]
    return size, latency_ms, peak_ms, rectified.sum() / fs, noise, responds
