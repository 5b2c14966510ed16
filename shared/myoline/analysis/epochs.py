"""`myoline.epochs`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from myoline.analysis.averages import Averaged, warn_of_losses
from myoline.analysis.inputs import prepared
from myoline.analysis.locking import Sampler, amplitude, check_size, chosen_events, harms_of, rate_and_events
from myoline.analysis.windows import span
from myoline.errors import MyolineError
from myoline.io.recording import Recording, details_of
from myoline.io.traces import ORANGE
from myoline.signals import Signal
from myoline.timeline.event import Event

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Epochs(Averaged):
    """What `epochs` returns. Each epoch is one repetition."""

    time_s: Signal
    """The time of each point, counted from the event."""

    def _axis(self) -> tuple[str, Signal, str]:
        return "time_s", self.time_s, "time from the event, s"

    def _draw(self, axes: "Axes", channel: int) -> None:
        super()._draw(axes, channel)
        if self.time_s[0] <= 0 <= self.time_s[-1]:
            axes.axvline(0, color=ORANGE, linewidth=0.8)


def epochs(
    signal: Any,
    fs: float | None = None,
    events: Any = None,
    *,
    start_s: float = -0.2,
    stop_s: float = 0.8,
    envelope: str | None = None,
    window_ms: float | None = None,
    cutoff_hz: float | None = None,
    clean: bool | str = False,
) -> Epochs:
    """Cut out the same span around each event, and average the spans.

    Parameters
    ----------
    signal
        Channels x samples (or one channel), a `Recording`, a DataFrame, or an MNE Raw or Epochs.
    fs
        The sample rate in hertz, unless `signal` states it.
    events
        A label, times in seconds on the recording's clock, `Event`s or `Burst`s, or a list of them. By default the
        recording's own events, if they have one label.
    start_s
        Where an epoch starts, from its event.
    stop_s
        Where it ends. The sample at this time is the first that is left out.
    envelope
        None for the samples as they are, `rectified`, or a method of `myoline.envelope`. Voluntary EMG averages to
        nothing unless it is rectified.
    window_ms
        That envelope's window; 150 by default.
    cutoff_hz
        That envelope's low-pass, if it is `butterworth`; 6 by default.
    clean
        True (for method `auto`) or a method's name, to clean the signal first.

    Returns
    -------
    Epochs
        `values` as epochs x channels x points, `events`, `time_s`, and the `mean` and `sd` over the `n` epochs that
        miss no sample. It also has `table()`, `each()`, `to_pandas()`, `to_csv()` and `plot()`.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> around = myoline.epochs(rec, events="heel_strike", start_s=-0.2, stop_s=0.5, envelope="rms", clean="offline")
    >>> around.mean.shape
    (3, 700)
    """
    fs, events = rate_and_events(fs, events)
    recording = prepared(signal, fs, clean, harms_of(envelope)).recording
    chosen, rows = chosen_events(recording, events), amplitude(recording, envelope, window_ms, cutoff_hz)
    values, time_s = cut(recording, rows, chosen, *span((start_s, stop_s), "epoch", "seconds"))
    result = Epochs(values, chosen, recording, time_s)
    warn_of_losses(result.is_whole, "epochs", "They are NaN there, and are left out of that channel's mean.")
    return result


def cut(
    recording: Recording, rows: Signal, events: list[Event], start_s: float, stop_s: float
) -> tuple[Signal, Signal]:
    """Return events x channels x points, and the points' times. An event goes to its nearest sample."""
    timeline, fs = details_of(recording).timeline, recording.fs
    if max(-start_s, stop_s, stop_s - start_s) > 2 * timeline.n_samples / fs + 1:
        raise MyolineError(
            f"A span of {start_s:g} to {stop_s:g} s is far longer than the recording, "
            f"{timeline.n_samples / fs:g} s. Check its unit."
        )
    check_size(len(events), len(rows), (stop_s - start_s) * fs)
    offsets = np.arange(round(start_s * fs), max(round(stop_s * fs), round(start_s * fs) + 1))
    sampler = Sampler(timeline, rows)
    places = np.clip([timeline.sample_of(event) for event in events], -(2.0**50), 2.0**50).round().astype(np.int64)
    return np.array([sampler.take(at + offsets, e.trial) for at, e in zip(places, events, strict=True)]), offsets / fs
