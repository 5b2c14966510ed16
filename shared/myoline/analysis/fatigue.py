"""`myoline.fatigue`."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from myoline.analysis.inputs import SPECTRUM, Harm, prepared
from myoline.analysis.recordings import Windows
from myoline.analysis.result import Columns, Result, tidy
from myoline.analysis.spectral import named_features
from myoline.analysis.windows import positive, span
from myoline.errors import MyolineError, MyolineWarning
from myoline.io.contents import listed
from myoline.io.recording import Recording, details_of
from myoline.io.traces import BLUE, GREY, ORANGE, axis_label, axis_s
from myoline.signals import Signal
from myoline.timeline.clock import Indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ACTIVE_SHARE = 0.2  # of the trial's strong windows' RMS. A weaker window has the spectrum of rest, not of the muscle
_FEWEST_WINDOWS = 3


@dataclass(frozen=True, eq=False)
class Trend:
    """The least-squares line through a measure's active windows. Each field is channels x trials."""

    slope: Signal
    """In the measure's units a second."""
    initial: Signal
    """The line's value at the start of the first active window."""
    r2: Signal
    """The share of the variance that the line explains."""

    @property
    def percent_per_s(self) -> Signal:
        """The slope, in per cent of the initial value."""
        return 100 * self.slope / np.where(self.initial > 0, self.initial, np.nan)


@dataclass(frozen=True, eq=False)
class Fatigue(Result):
    """What `fatigue` returns. Each measure is channels x windows."""

    time_s: Signal = field(repr=False)
    """The middle of each window."""
    trial: Indices = field(repr=False)
    """The trial of each window."""
    mdf_hz: Signal = field(repr=False)
    """The median frequency."""
    mnf_hz: Signal = field(repr=False)
    """The mean frequency."""
    rms: Signal = field(repr=False)
    """The RMS about the window's mean, in the signal's units."""
    is_active: NDArray[np.bool_] = field(repr=False)
    """The windows that the lines are fitted to."""
    mdf_trend: Trend
    """The line through the median frequency."""
    mnf_trend: Trend
    """The line through the mean frequency."""
    rms_trend: Trend
    """The line through the RMS."""
    _recording: Recording = field(repr=False)
    _middles: Signal = field(repr=False)

    def table(self) -> Columns:
        """A row for each channel and window."""
        names, units = (np.array(texts, object)[:, None] for texts in (self.channels, self._recording.units))
        measures = {"mdf_hz": self.mdf_hz, "mnf_hz": self.mnf_hz, "rms": self.rms}
        where = {"channel": names, "trial": self.trial, "time_s": self.time_s}
        return tidy(self.rms.shape, **where, **measures, unit=units, is_active=self.is_active)

    def slopes(self) -> Columns:
        """A row for each channel and trial, with the three lines."""
        shape = self.rms_trend.slope.shape
        counts = np.column_stack([self.is_active[:, self.trial == trial].sum(axis=1) for trial in range(shape[1])])
        columns = {
            "channel": np.array(self.channels, object)[:, None],
            "trial": np.arange(shape[1]),
            "n_windows": counts,
        }
        for name, unit, trend in (
            ("mdf", "_hz", self.mdf_trend),
            ("mnf", "_hz", self.mnf_trend),
            ("rms", "", self.rms_trend),
        ):
            columns[f"{name}_initial{unit}"], columns[f"{name}_slope{unit}_per_s"] = trend.initial, trend.slope
            columns[f"{name}_slope_percent_per_s"], columns[f"{name}_r2"] = trend.percent_per_s, trend.r2
        return tidy(shape, **columns, unit=np.array(self._recording.units, object)[:, None])

    def _draw(self, axes: "Axes", channel: int) -> None:
        timeline, beside = details_of(self._recording).timeline, axes.twinx()
        at, is_active = axis_s(timeline, self._middles), self.is_active[channel]
        beside.fill_between(at, self.rms[channel], color=GREY, alpha=0.25, linewidth=0)
        beside.set_ylim(0)
        beside.set_ylabel(f"RMS {self._recording.units[channel]}", fontsize=8, parse_math=False)
        beside.tick_params(labelsize=8)
        beside.spines["top"].set_visible(False)
        axes.fill_between([], [], color=GREY, alpha=0.25, linewidth=0, label="RMS")
        lines = ("median", self.mdf_hz, self.mdf_trend, BLUE), ("mean", self.mnf_hz, self.mnf_trend, ORANGE)
        for name, values, trend, colour in lines:
            axes.plot(at[is_active], values[channel, is_active], ".", color=colour, ms=3, label=f"{name} frequency")
            for trial in np.flatnonzero(np.isfinite(trend.slope[channel])):
                own = is_active & (self.trial == trial)
                centred_s = self.time_s[own] - self.time_s[own].mean()
                axes.plot(at[own], values[channel, own].mean() + trend.slope[channel, trial] * centred_s, color=colour)
        if len(slopes := self.mdf_trend.slope[channel]) == 1 and np.isfinite(slopes[0]):
            axes.set_title(f"median frequency {slopes[0]:+.2f} Hz/s", loc="right", fontsize=8)
        axes.set(xlabel=axis_label(timeline), ylabel="Hz", zorder=1, facecolor="none")


def fatigue(
    signal: Any,
    fs: float | None = None,
    *,
    window_ms: float = 1000.0,
    step_ms: float | None = None,
    span_s: Sequence[float] | None = None,
    band_hz: Sequence[float] | None = None,
    clean: bool | str = False,
) -> Fatigue:
    """Follow median frequency, mean frequency and RMS over time, and fit a line to each.

    A window counts for the lines if it misses no sample, and has a fifth of the RMS of its trial's strong windows.

    Parameters
    ----------
    signal
        Channels x samples (or one channel), a `Recording`, a DataFrame, or an MNE Raw or Epochs.
    fs
        The sample rate in hertz, unless `signal` states it.
    window_ms
        The length of a window.
    step_ms
        From one window's start to the next; half a window by default.
    span_s
        The (start, stop) on the recording's clock to fit the lines to, in every trial. By default all of it.
    band_hz
        The (low, high) frequencies that count for the median and the mean. By default all.
    clean
        True (for method `auto`) or a method's name, to clean the signal first.

    Returns
    -------
    Fatigue
        `time_s` for each window, `mdf_hz`, `mnf_hz` and `rms` as channels x windows, and `mdf_trend`, `mnf_trend` and
        `rms_trend`, whose `slope`, `percent_per_s`, `initial` and `r2` are channels x trials. `slopes()` is their
        table. It also has `table()`, `to_pandas()`, `to_csv()` and `plot()`.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> result = myoline.fatigue(rec, clean="offline")
    >>> result.mdf_trend.slope.shape  # in hertz a second, for each channel and trial
    (3, 1)
    """
    band = None if band_hz is None else span(band_hz, "band", "hertz")
    first_s, last_s = (-np.inf, np.inf) if span_s is None else span(span_s, "span", "seconds")
    recording = prepared(signal, fs, clean, SPECTRUM if band is None else SPECTRUM | Harm.DRIFT).recording
    if band and band[0] >= recording.fs / 2:
        raise MyolineError(f"The band starts above half the rate, {recording.fs / 2:g} Hz. Give it in hertz.")
    step_ms = positive(window_ms, "window in ms", 1000) / 2 if step_ms is None else step_ms
    windows = Windows.of(recording, window_ms, step_ms)
    table = windows.select(named_features(windows.samples, recording.fs, windows.length, windows.step, band))
    measures, (starts_s, ends_s) = [table["MDF"], table["MNF"], table["SD"]], windows.times_s
    is_within = (starts_s >= first_s - 1e-9) & (ends_s <= last_s + 1e-9)
    if not is_within.any():
        raise MyolineError(
            f"No window lies within {first_s:g}-{last_s:g} s. The recording's run from {starts_s.min():g} to "
            f"{ends_s.max():g} s. Widen the span, or shorten the window."
        )
    time_s, is_active = (starts_s + ends_s) / 2, np.isfinite(table["MDF"]) & is_within
    lines = np.full((3, 3, len(is_active), len(recording.trials)), np.nan)  # measures x fields of Trend x ...
    for channel, trial in np.ndindex(lines.shape[2:]):
        own, rms = np.flatnonzero(is_active[channel] & (windows.trials == trial)), table["SD"][channel]
        if len(own):
            is_active[channel, own] = rms[own] >= _ACTIVE_SHARE * np.percentile(rms[own], 90)
        if len(own := own[is_active[channel, own]]) >= _FEWEST_WINDOWS:
            elapsed_s = time_s[own] - starts_s[own[0]]
            lines[:, :, channel, trial] = [_line(elapsed_s, values[channel, own]) for values in measures]
    if unfitted := [name for name, own in zip(recording.channels, lines[0, 0], strict=True) if np.isnan(own).all()]:
        warnings.warn(
            f"No slopes, for want of {_FEWEST_WINDOWS} active windows without a missing sample: {listed(unfitted)}. "
            "A shorter window may help.",
            MyolineWarning,
            stacklevel=2,
        )
    (mdf, mnf, rms), trends = measures, [Trend(*fields) for fields in lines]
    middles = windows.starts + windows.length / 2
    return Fatigue(
        time_s, windows.trials, mdf, mnf, rms, is_active, trends[0], trends[1], trends[2], recording, middles
    )


def _line(x: Signal, y: Signal) -> tuple[float, float, float]:
    dx, dy = x - x.mean(), y - y.mean()
    slope = dx @ dy / (dx @ dx)
    return slope, y.mean() - slope * x.mean(), slope * (dx @ dy) / (dy @ dy) if dy.any() else np.nan
