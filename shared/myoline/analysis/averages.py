"""What epochs and cycles share: repetitions of one length, with their mean and spread."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoline.analysis.result import Columns, Result, tidy
from myoline.errors import MyolineWarning
from myoline.io.recording import Recording
from myoline.io.traces import BLUE, GREY
from myoline.signals import Signal
from myoline.timeline.event import Event

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRAWN = 40


@dataclass(frozen=True, eq=False)
class Averaged(Result):
    values: Signal = field(repr=False)
    """Repetitions x channels x points."""
    events: list[Event] = field(repr=False)
    """One for each repetition."""
    _recording: Recording = field(repr=False)
    _is_wide = False

    def __repr__(self) -> str:
        return "<{}: {} x {} channels x {} points>".format(type(self).__name__, *self.values.shape)

    @cached_property
    def is_whole(self) -> NDArray[np.bool_]:
        """Repetitions x channels: whether no sample is missing. Only these count for the mean and the spread."""
        return np.isnan(self.values).sum(axis=2) == 0

    @property
    def n(self) -> NDArray[np.int64]:
        """For each channel, how many repetitions count."""
        return self.is_whole.sum(axis=0)

    @cached_property
    def mean(self) -> Signal:
        """The mean over the repetitions, as channels x points."""
        return self._sum(self.values, self.n)

    @cached_property
    def sd(self) -> Signal:
        """The standard deviation between the repetitions, as channels x points. It needs two."""
        return np.sqrt(self._sum((self.values - self.mean) ** 2, self.n - 1))

    def _sum(self, values: Signal, divisor: NDArray[np.int64]) -> Signal:
        return values.sum(axis=0, where=self.is_whole[..., None]) / np.where(divisor > 0, divisor, np.nan)[:, None]

    def _axis(self) -> tuple[str, Signal, str]:
        """The points' column, their values, and a label."""
        raise NotImplementedError

    def table(self) -> Columns:
        """A row for each channel and point, with the mean and the spread."""
        names, units = (np.array(texts, object)[:, None] for texts in (self.channels, self._recording.units))
        name, points, _ = self._axis()
        figures = {"mean": self.mean, "sd": self.sd, "n": self.n[:, None], "unit": units}
        return tidy(self.mean.shape, channel=names, **{name: points}, **figures)

    def each(self) -> Columns:
        """The long table: a row for each repetition, channel and point."""
        name, points, _ = self._axis()
        which: dict[str, ArrayLike] = {key: values[:, None, None] for key, values in event_columns(self.events).items()}
        which |= {"channel": np.array(self.channels, object)[:, None], name: points}
        return tidy(
            self.values.shape, **which, value=self.values, unit=np.array(self._recording.units, object)[:, None]
        )

    def _draw(self, axes: "Axes", channel: int) -> None:
        _, points, label = self._axis()
        mean, sd, whole = self.mean[channel], self.sd[channel], self.values[self.is_whole[:, channel], channel]
        axes.plot(points, whole[:: max(1, -(-len(whole) // _MOST_DRAWN))].T, color=GREY, linewidth=0.4, alpha=0.6)
        axes.fill_between(points, mean - sd, mean + sd, color=BLUE, alpha=0.2, linewidth=0, label="standard deviation")
        axes.plot(points, mean, color=BLUE, label="mean")
        axes.set_title(f"n = {len(whole)}", loc="right", fontsize=8)
        axes.set(xlabel=label, ylabel=self._recording.units[channel])
        if len(whole) and whole.min() >= 0:
            axes.set_ylim(0)


def event_columns(events: list[Event]) -> Columns:
    return {
        "number": np.arange(len(events)),
        "event": np.array([event.label for event in events], object),
        "trial": np.array([event.trial for event in events], int),
        "onset_s": np.array([event.onset_s for event in events], float),
    }


def warn_of_losses(is_whole: NDArray[np.bool_], things: str, fate: str) -> None:
    if count := int((~is_whole).any(axis=1).sum()):
        warnings.warn(
            f"{count} of {len(is_whole)} {things} reach into a gap or out of their trial, on some channel. {fate}",
            MyolineWarning,
            stacklevel=3,
        )
