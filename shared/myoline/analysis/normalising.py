"""`myoline.normalise`."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any

import numpy as np

from myoline.analysis.inputs import AMPLITUDE, PERCENT, is_normalised, prepared
from myoline.analysis.recordings import by_stretch, recording_envelope
from myoline.analysis.result import Columns, Result, tidy
from myoline.analysis.windows import positive, samples_in
from myoline.errors import MyolineError, MyolineWarning
from myoline.io.containers.unpack import is_container
from myoline.io.containers.unpacked import Unpacked
from myoline.io.contents import listed
from myoline.io.exports import VOLTS
from myoline.io.reader import read
from myoline.io.recording import Recording, details_of, measured
from myoline.io.traces import GREY, draw_events, draw_trace
from myoline.io.vocabulary import split_unit
from myoline.signals import Signal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OWN: dict[str, Callable[[Signal], Any]] = {"peak": np.max, "mean": np.mean}
_TOO_HIGH = 200.0  # per cent. Fast movements can pass a held maximum, but seldom by this much


@dataclass(frozen=True, eq=False)
class Normalised(Result):
    """What `normalise` worked out, for the command and for reports."""

    _recording: Recording
    levels: Signal = field(repr=False)
    """Channels x trials: what counts as 100 %, in `units`."""
    units: list[str]
    sources: list[str]
    """For each channel, where its level came from."""

    @property
    def recording(self) -> Recording:
        """The envelope, in per cent."""
        return self._recording

    def table(self) -> Columns:
        """A row for each channel and trial: its 100 %, and its own peak and mean."""
        trials = self._recording.trials
        own = {f"{name}_percent": _of_trials(self._recording.signal, trials, how) for name, how in OWN.items()}
        names, units, sources = (np.array(x, object)[:, None] for x in (self.channels, self.units, self.sources))
        where = {"channel": names, "trial": np.arange(len(trials))}
        return tidy(self.levels.shape, **where, reference=self.levels, unit=units, source=sources, **own)

    def _draw(self, axes: "Axes", channel: int) -> None:
        timeline = details_of(self._recording).timeline
        draw_trace(axes, timeline, self._recording.signal[channel])
        draw_events(axes, timeline, self._recording.events)
        axes.axhline(100, color=GREY, linewidth=0.8, linestyle="dashed")
        axes.set(ylabel=self._recording.units[channel], ylim=(0, None))


def normalise(
    signal: Any,
    fs: float | None = None,
    to: Any = "peak",
    *,
    envelope: str = "rms",
    window_ms: float | None = None,
    cutoff_hz: float | None = None,
    hold_ms: float | None = None,
    clean: bool | str = False,
) -> Any:
    """Return the envelope in per cent of a maximum contraction, or of each trial's own peak or mean.

    Parameters
    ----------
    signal
        Channels x samples (or one channel), a `Recording`, a DataFrame, or an MNE Raw or Epochs.
    fs
        The sample rate in hertz, unless `signal` states it.
    to
        `peak` or `mean`; or the maximum contraction, as a file's name, any kind of signal, or a list of them, where
        each channel takes the highest that has its name (arrays are matched by position, and share the signal's rate);
        or known levels in the signal's units, as a dict by name or one number for all.
    envelope
        A method of `myoline.envelope`. It serves for the signal and the maximum alike.
    window_ms
        That envelope's window; 150 by default.
    cutoff_hz
        That envelope's low-pass, if it is `butterworth`; 6 by default.
    hold_ms
        Take the maximum as the envelope's highest mean over this long, and not as its peak.
    clean
        True (for method `auto`) or a method's name, to clean the signal and the maximum contractions first.

    Returns
    -------
    Recording, array, DataFrame, Raw or Epochs
        The same kind as `signal`, with the same shape. A channel that has nothing to divide by is NaN.

    Examples
    --------
    >>> import myoline
    >>> walk = myoline.read("study/walks/fast.csv")
    >>> percent = myoline.normalise(walk, to="study/mvc.csv", clean="offline")
    >>> bool(40 < percent.signal.max() < 80)
    True
    """
    if fs is not None and not isinstance(fs, Real) and is_container(signal):  # as in `normalise(walk, mvc)`
        fs, to = None, fs
    given = prepared(signal, fs, clean, AMPLITUDE)
    result = normalised(given, to, envelope, window_ms, cutoff_hz, hold_ms, clean).recording
    return given.repack(result.signal, result.units[0])


def normalised(
    given: Unpacked,
    to: Any,
    envelope: str,
    window_ms: float | None,
    cutoff_hz: float | None,
    hold_ms: float | None,
    clean: bool | str,
    options: Mapping[str, Any] | None = None,
) -> Normalised:
    """`given` has been `prepared`, and `clean` and its `options` are for the maximum contractions."""
    recording, trials = given.recording, given.recording.trials
    if is_normalised(recording):
        raise MyolineError("The signal is in per cent already. Pass the EMG itself.")
    smooth = recording_envelope(recording, envelope, window_ms, cutoff_hz)

    def highest(other: Recording) -> Signal:
        own = smooth if other is recording else recording_envelope(other, envelope, window_ms, cutoff_hz)
        return _of_trials(_held(replace(other, signal=own), hold_ms), other.trials, np.max)

    prepare = partial(prepared, clean=clean, harms=AMPLITUDE, options=options)
    is_own = isinstance(to, str) and to in OWN
    if hold_ms is not None and ((is_own and to == "mean") or isinstance(to, Mapping | Real)):
        raise MyolineError("hold_ms says how a maximum is found, and none is looked for here. Leave it out.")
    if is_own:
        levels = highest(recording) if to == "peak" else _of_trials(smooth, trials, np.mean)
        sources = [f"own {to}"] * len(smooth)
    else:
        best, sources = (
            _stated(recording, to) if isinstance(to, Mapping | Real) else _maxima(given, to, highest, prepare)
        )
        levels = np.repeat(best[:, None], len(trials), axis=1)
    levels = np.where(levels > 0, levels, np.nan)
    if empty := [name for name, own in zip(recording.channels, levels, strict=True) if np.isnan(own).any()]:
        _warn(f"Flat, missing or too short to give a level to divide by, and so NaN in the result: {listed(empty)}.")
    percent = 100 * smooth / np.repeat(levels, [trial.stop - trial.start for trial in trials], axis=1)
    if not is_own and (
        over := [n for n, row in zip(recording.channels, percent, strict=True) if np.any(row > _TOO_HIGH)]
    ):
        _warn(f"Over {_TOO_HIGH:g} % of the maximum: {listed(over)}. Check its units and gain, and the effort.")
    units, details = [f"{PERCENT}{to if is_own else 'MVC'}"] * len(smooth), replace(details_of(recording), origin=None)
    return Normalised(
        replace(recording, signal=percent, units=units, _details=details), levels, recording.units, sources
    )


def _stated(recording: Recording, to: Any) -> tuple[Signal, list[str]]:
    known = {_key(str(name)): level for name, level in to.items()} if isinstance(to, Mapping) else None
    if known is not None and (absent := [name for name in recording.channels if _key(name) not in known]):
        raise MyolineError(f"No maximum is given for: {listed(absent)}. Give one for each channel, by its name.")
    levels = [
        positive(to if known is None else known[_key(name)], f"maximum of {name}", 500) for name in recording.channels
    ]
    return np.array(levels), ["given"] * len(levels)


def _maxima(
    given: Unpacked, to: Any, highest: Callable[[Recording], Signal], prepare: Callable[..., Unpacked]
) -> tuple[Signal, list[str]]:
    recording, n_channels = given.recording, len(given.recording.channels)
    best, sources, seen = np.full(n_channels, -np.inf), [""] * n_channels, []
    if isinstance(to, list | tuple) and (not to or any(isinstance(one, Real) for one in to)):
        raise MyolineError("to takes signals or files' names. Give known levels as a dict, by the channels' names.")
    for number, one in enumerate(to if isinstance(to, list | tuple) else [to]):
        if isinstance(one, str) and "." not in one:
            raise MyolineError(f"Cannot normalise to {one!r}. Give peak, mean, or the file of a maximum contraction.")
        one = _at_own_rate(partial(read, one), recording.fs) if isinstance(one, str | PathLike) else one
        if isinstance(one, Recording) and not given.is_array:
            seen += one.channels
            if not (one := _with_channels(one, recording.channels)).channels:
                continue
        other = _at_own_rate(partial(prepare, one), recording.fs)
        names, units = other.recording.channels, other.recording.units
        source = other.recording.source.name if other.recording.source else f"maximum {number}"
        if given.is_array or other.is_array:
            if len(names) != n_channels:
                raise MyolineError(
                    f"{source} has {len(names)} channels and the signal {n_channels}. An array has no names to match "
                    "them by, so pass the same channels in the same order."
                )
            pairs = list(enumerate(range(n_channels)))
        else:
            pairs = [(i, j) for i, name in enumerate(recording.channels) if (j := _position(name, names)) is not None]
        seen += names
        levels = np.nan_to_num(highest(other.recording)).max(axis=1)
        for i, j in pairs:
            if (level := levels[j] * _factor(units[j], recording.units[i], source)) > best[i]:
                best[i], sources[i] = level, source
    if absent := [name for name, source in zip(recording.channels, sources, strict=True) if not source]:
        raise MyolineError(
            f"No maximum contraction has a channel named: {listed(absent)}. They have: "
            f"{listed(list(dict.fromkeys(seen)), 30)}. Add its file, or leave it out with --channels."
        )
    return best, sources


def _at_own_rate(load: Callable[[float | None], Any], fs: float) -> Any:
    """A maximum contraction that states no rate has the signal's."""
    try:
        return load(None)
    except MyolineError as error:
        if "does not state its sample rate" not in str(error):
            raise
        return load(fs)


def _with_channels(other: Recording, wanted: list[str]) -> Recording:
    """Only the columns that have one of these names, even if `read` did not take them for EMG."""
    columns, keys = details_of(other).columns, {_key(name) for name in wanted}
    names, rows = [*other.channels, *other.other], [*np.atleast_2d(measured(other)), *other.other.values()]
    units = [
        *(other.units or [""] * len(other.channels)),
        *(columns[n].unit if n in columns else "" for n in other.other),
    ]
    if not len(names) == len(rows) == len(units):
        return other  # which `unpack` will refuse, and say why
    own = [i for i, name in enumerate(names) if _key(str(name)) in keys]
    signal = np.array([rows[i] for i in own])
    return replace(other, signal=signal, channels=[names[i] for i in own], units=[units[i] for i in own], other={})


def _key(name: str) -> str:
    return split_unit(name)[0].strip().casefold()


def _position(name: str, names: list[str]) -> int | None:
    close = [i for i, other in enumerate(names) if _key(other) == _key(name)]
    return names.index(name) if name in names else close[0] if len(close) == 1 else None


def _factor(unit: str, wanted: str, source: str) -> float:
    if unit in VOLTS and wanted in VOLTS:
        return VOLTS[unit] / VOLTS[wanted]
    if unit and wanted and unit != wanted:
        raise MyolineError(f"{source} is in {unit} and the signal in {wanted}. Export both in one unit.")
    if unit != wanted:
        _warn(f"Only one of {source} and the signal states its unit, {unit or wanted}. Both are taken to have it.")
    return 1.0


def _held(smooth: Recording, hold_ms: float | None) -> Signal:
    """The mean of the `hold_ms` from each sample on, where none of it is missing."""
    if hold_ms is None:
        return smooth.signal
    length = samples_in(hold_ms, smooth.fs, "hold", 1)

    def mean(values: Signal) -> Signal:
        result = np.full(len(values), np.nan)
        if length <= len(values):
            total, lost = (np.cumsum(np.append(0, x)) for x in (np.nan_to_num(values), np.isnan(values)))
            means = (total[length:] - total[:-length]) / length
            result[: len(means)] = np.where(lost[length:] == lost[:-length], means, np.nan)
        return result

    return by_stretch(smooth, mean)


def _of_trials(rows: Signal, trials: list[slice], how: Callable[[Signal], Any]) -> Signal:
    """Channels x trials, over the samples that are there."""
    present = ([row[trial][~np.isnan(row[trial])] for trial in trials] for row in rows)
    return np.array([[how(values) if len(values) else np.nan for values in own] for own in present])


def _warn(text: str) -> None:
    warnings.warn(text, MyolineWarning, stacklevel=4)
