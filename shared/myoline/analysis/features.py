"""`myoline.features`."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from myoline.analysis import spectral, time_features
from myoline.analysis.inputs import SPECTRUM, Harm, prepared
from myoline.analysis.recordings import Windows
from myoline.analysis.result import Columns, Result, tidy
from myoline.errors import MyolineError
from myoline.io.recording import Recording, details_of
from myoline.io.traces import axis_label, axis_s
from myoline.signals import Signal
from myoline.timeline.clock import Indices
from myoline.timeline.regular import regular
from myoline.timeline.timeline import FILLED_GAP_S

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMES = (*time_features.NAMES, *spectral.NAMES)
_MOST_DRAWN = 4


class Features(dict[str, Signal], Result):
    """What `features` returns: a dict of each feature's values by its name."""

    _recording: Recording
    start_s: Signal
    """When each window starts."""
    end_s: Signal
    """When each window ends."""
    trial: Indices
    """The trial of each window."""
    _middles: Signal

    def table(self) -> Columns:
        """A row for each window and channel. A last column `trial` is there only if the recording has several."""
        shape = len(self.start_s), len(self.channels)
        values = {name: np.reshape(own, shape[::-1]).T for name, own in self.items()}
        trial = {"trial": self.trial[:, None]} if len(self._recording.trials) > 1 else {}
        times = {"start_s": self.start_s[:, None], "end_s": self.end_s[:, None]}
        return tidy(shape, **times, channel=np.array(self.channels, object), **values, **trial)

    def _draw(self, axes: "Axes", channel: int) -> None:
        """Features differ in their units, so unless all are frequencies each is drawn against its own median."""
        timeline, names = details_of(self._recording).timeline, list(self)[:_MOST_DRAWN]
        is_relative = len(names) > 1 and not set(names) <= {"MDF", "MNF"}
        for name in names:
            values = np.atleast_1d(self[name][channel])
            typical = abs(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else 1
            values = values / (typical or 1) if is_relative else values
            axes.plot(axis_s(timeline, self._middles), values, ".-", linewidth=0.9, markersize=2, label=name)
        unit = "times the median" if is_relative else "Hz" if names[0] in ("MDF", "MNF") else names[0]
        axes.set(xlabel=axis_label(timeline), ylabel=unit)


def features(
    signal: Any,
    fs: float | None = None,
    *,
    window_ms: float | None = None,
    step_ms: float | None = None,
    threshold: float | None = None,
    names: Sequence[str] | None = None,
    clean: bool | str = False,
) -> Features:
    """Return features of the signal, whole or over sliding windows. docs/features.md gives their formulas.

    Parameters
    ----------
    signal
        Channels x samples (or one channel), a `Recording`, a DataFrame, or an MNE Raw or Epochs.
    fs
        The sample rate in hertz, unless `signal` states it.
    window_ms
        The length of a window. Without it, the whole signal is one, or else each of its trials.
    step_ms
        From one window's start to the next. By default they lie end to end.
    threshold
        For ZC, SSC, MYOP and WA, in the signal's units. By default a tenth of each channel's RMS.
    names
        The features to return. By default the 17 of the time domain; there are also MDF, MNF and IEMG.
    clean
        True (for method `auto`) or a method's name, to clean the signal first.

    Returns
    -------
    Features
        A dict with one value a channel for each feature, or channels x windows. A missing sample makes its window's
        features NaN. It also has `start_s`, `end_s` and `trial`, and `table()`, `to_pandas()`, `to_csv()`, `plot()`.

    Examples
    --------
    >>> import myoline
    >>> rec = myoline.read("sample.csv")
    >>> table = myoline.features(rec, window_ms=500, names=["MDF", "RMS"], clean="offline")
    >>> table["RMS"].shape
    (3, 40)
    """
    wanted = feature_names(names)
    harms = Harm.ENVELOPE | Harm.DRIFT | (SPECTRUM if {"MDF", "MNF"} & set(wanted) else Harm.DRIFT)
    recording = prepared(signal, fs, clean, harms).recording
    result, fs = Features(), recording.fs
    result._recording = recording
    if window_ms is None:
        table = _of_trials(result, wanted, step_ms, threshold)
    else:
        windows = Windows.of(recording, window_ms, step_ms)
        table = windows.time_features(fs, threshold) if set(wanted) - set(spectral.NAMES) else {}
        if set(wanted) & set(spectral.NAMES):
            table |= windows.select(spectral.named_features(windows.samples, fs, windows.length, windows.step))
        (result.start_s, result.end_s), result.trial = windows.times_s, windows.trials
        result._middles = windows.starts + windows.length / 2
    result.update({name: table[name] for name in wanted})
    return result


def feature_names(names: Any) -> list[str]:
    """In any case, and once each."""
    if names is None:
        return list(time_features.NAMES)
    asked = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for name in asked or [""]:
        if not isinstance(name, str) or name.upper() not in NAMES:
            raise MyolineError(f"There is no feature {name!r}. Choose from: {', '.join(NAMES)}.")
    return list(dict.fromkeys(name.upper() for name in asked))


def _of_trials(
    result: Features, wanted: list[str], step_ms: float | None, threshold: float | None
) -> dict[str, Signal]:
    """Take each trial as one window, and note its times in `result`."""
    recording, timeline = result._recording, details_of(result._recording).timeline
    pieces, tables = timeline.pieces(FILLED_GAP_S), []
    for piece in pieces:
        samples = recording.signal if len(timeline.run_rows) == 1 else regular(timeline, piece, recording.signal)
        table = time_features.features(samples, recording.fs, step_ms=step_ms, threshold=threshold)
        if set(wanted) & set(spectral.NAMES):
            named = spectral.named_features(samples, recording.fs, samples.shape[1], 1)
            table |= {name: values[:, 0] for name, values in named.items()}
        tables.append(table)
    firsts, lasts = np.array([(piece.samples.start, piece.samples.stop - 1) for piece in pieces]).T
    result.start_s, result.end_s = timeline.clock.time_s(firsts), timeline.clock.time_s(lasts) + 1 / recording.fs
    result.trial, result._middles = np.array([piece.trial for piece in pieces]), (firsts + lasts) / 2
    return tables[0] if len(tables) == 1 else {name: np.column_stack([own[name] for own in tables]) for name in wanted}
