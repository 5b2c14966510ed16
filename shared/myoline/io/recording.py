"""What every reader returns."""

from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from myoline.io.contents import Column
from myoline.io.exports import as_frame, as_html, as_raw
from myoline.io.gaps import NO_DROPOUTS, Dropouts, without_filler
from myoline.io.traces import Channels, draw_events, draw_panels, draw_trace, new_figure
from myoline.signals import Signal
from myoline.timeline.event import Event
from myoline.timeline.gap import Gap
from myoline.timeline.timeline import Timeline

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Details:
    """What `read` learned beside the public fields, for Myoline's own use."""

    timeline: Timeline
    dropouts: Dropouts = field(default_factory=lambda: NO_DROPOUTS)
    edf_fields: tuple[str, str] = ("", "")
    columns: dict[str, Column] = field(default_factory=dict)
    origin: object = None
    """That of the table which was read."""


@dataclass(frozen=True, eq=False)
class Recording:
    """EMG channels at one rate, in the file's own units. `read` returns one, and you can make one from an array.

    Examples
    --------
    >>> import myoline
    >>> import numpy as np
    >>> rec = myoline.Recording(np.zeros((2, 500)), 1000.0, ["biceps", "triceps"], ["mV", "mV"])
    >>> rec.time_s[:3].tolist()
    [0.0, 0.001, 0.002]
    """

    signal: Signal
    """Channels x samples."""
    fs: float
    """The sample rate in hertz."""
    channels: list[str]
    """The name of each row of `signal`."""
    units: list[str]
    """One a channel; empty where the file does not say."""
    gaps: list[Gap] = field(default_factory=list)
    """Where samples were lost or the time jumps (docs/timeline.md)."""
    other: dict[str, Signal] = field(default_factory=dict, repr=False)
    """Numeric columns at the same rate that were not taken as EMG (a pedal, a reference), one dimension each."""
    source: Path | None = field(default=None, repr=False)
    """The file that it was read from, which `write` never overwrites."""
    events: list[Event] = field(default_factory=list, repr=False)
    """Markers, annotations and comments, in order, on the clock of `time_s`."""
    start: datetime | None = None
    """When the first sample was taken, if the file says."""
    _details: Details | None = field(default=None, repr=False)

    @property
    def time_s(self) -> Signal:
        """Each sample's time on the file's own clock. A clock that gives dates is counted from the first sample."""
        timeline = details_of(self).timeline
        return timeline.time_s(range(timeline.n_rows))

    @property
    def trials(self) -> list[slice]:
        """Slices of the samples, with a new one wherever the time starts again. A plain recording has one."""
        return list(details_of(self).timeline.trials)

    def to_pandas(self) -> Any:
        """Return a DataFrame with a row for each sample. It needs the extra `pandas`.

        The rate, units, events and start go into its `attrs`, where `clean` and the analyses find them again.

        Returns
        -------
        pandas.DataFrame
            The index is `time_s`, and the columns are the channels and the other numeric columns.

        Examples
        --------
        >>> import myoline
        >>> myoline.read("sample.csv").to_pandas()["sim_soleus"].shape
        (20000,)
        """
        return as_frame(self, details_of(self).timeline)

    def to_mne(self) -> Any:
        """Return the recording for MNE. It needs the extra `mne`.

        Lost samples are NaN, under `BAD_ACQ_SKIP`. Trials lie end to end, with an `EDGE boundary` between them.

        Returns
        -------
        mne.io.Raw
            In volts, with the events as annotations.

        Examples
        --------
        >>> import myoline
        >>> len(myoline.read("sample.csv").to_mne().annotations)
        16
        """
        return as_raw(self, details_of(self).timeline, measured(self))

    def plot(self, channels: Channels = None) -> "Figure":
        """Draw the signal with its events.

        Parameters
        ----------
        channels
            Names or indices. By default the first 16.

        Returns
        -------
        matplotlib.figure.Figure
            A panel for each channel.

        Examples
        --------
        >>> import myoline
        >>> myoline.read("sample.csv").plot(["sim_soleus"]).savefig("soleus.png")
        """
        figure, timeline, signal = new_figure(), details_of(self).timeline, np.atleast_2d(measured(self))

        def draw(axes: "Axes", channel: int) -> None:
            draw_trace(axes, timeline, signal[channel])
            draw_events(axes, timeline, self.events)
            axes.set_ylabel(self.units[channel] if self.units else "")

        draw_panels(figure, self.channels, channels, draw)
        return figure

    def _repr_html_(self) -> str:
        return as_html(self, details_of(self).timeline, measured(self))


def details_of(recording: Recording) -> Details:
    """A recording that was made by hand, or has been cut or resampled since it was read, counts its time from 0."""
    details, n_rows = recording._details, np.shape(recording.signal)[-1]
    if details and (details.timeline.n_rows, details.timeline.fs) == (n_rows, recording.fs):
        return details
    return Details(Timeline.plain(recording.fs, n_rows))


def measured(recording: Recording) -> Signal:
    """The signal, with NaN for a receiver's filler. Where the samples have been replaced since, there is none."""
    signal, dropouts = recording.signal, details_of(recording).dropouts
    if not len(dropouts):
        return signal
    rows = np.atleast_2d(signal)
    is_filler = [row < len(rows) and np.ptp(rows[row, start:stop]) == 0 for row, start, stop in dropouts.tolist()]
    return without_filler(rows, dropouts[is_filler]).reshape(np.shape(signal))
