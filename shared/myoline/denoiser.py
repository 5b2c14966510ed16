"""Cleaning a signal, whole or chunk by chunk."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoline.dsp.threads import side_by_side, thread_count
from myoline.errors import MyolineError, MyolineWarning
from myoline.io.containers.unpack import is_container, rate_and_method, unpack
from myoline.io.recording import Recording, details_of, measured
from myoline.io.selection import full_name
from myoline.methods.input_checks import Concern, InputWatch
from myoline.methods.protection import ProtectingDriver, build_driver, moved
from myoline.methods.spans import Protection, Spans, Window, check_spans, check_within
from myoline.methods.table import METHODS, PASS_THROUGH, check_options, find_method
from myoline.models.cache import ModelCache
from myoline.signals import MAX_CHANNELS, Samples, Signal, as_numbers, as_signal, check_rate
from myoline.streaming.base import Decision, Setup
from myoline.streaming.drivers import AgentDriver, FilterDriver
from myoline.timeline.pieces import filtered_rows
from myoline.timeline.timeline import Piece, Timeline
from myoline.wire.samples import BRIDGED_GAP_S

_SLICE_VALUES = 1 << 17  # a long chunk is worked through in slices that fit a core's cache
_THREAD_VALUES = 1 << 15  # a smaller slice is checked before a thread could be woken for it

ModelPaths = str | PathLike[str] | Iterable[str | PathLike[str]] | None


class Denoiser:
    """Clean a stream of EMG chunk by chunk, as it arrives.

    The output is `delay` samples late. Apart from that it is what `clean` gives for the whole signal, to the last bit,
    however the stream is cut into chunks. Use one `Denoiser` for one stream, from one thread at a time.

    Parameters
    ----------
    fs : float
        The sample rate in hertz.
    n_channels : int
        The number of channels in every chunk.
    method : str
        One of `methods()`.
    model : path or list of paths, optional
        The folder of a trained model (or several), to use in place of the shipped one of its kind.
    n_references : int
        The number of noise reference channels that come with every chunk, for the LMS and RLS methods.
    protect : list of (start, stop), optional
        Spans, in seconds from the first sample, in which only hum, steady tones and drift may be taken out. With them,
        the delay is at least 0.3 s.
    options : dict, optional
        The method's own settings, as for `clean`.

    Examples
    --------
    >>> import numpy as np
    >>> import myoline
    >>> denoiser = myoline.Denoiser(fs=1000, n_channels=2)
    >>> chunk = np.random.default_rng(0).standard_normal((2, 100))
    >>> denoiser.process(chunk).shape
    (2, 100)
    >>> denoiser.delay
    63
    >>> denoiser.flush().shape
    (2, 63)
    """

    def __init__(
        self,
        fs: float,
        n_channels: int,
        method: str = "auto",
        *,
        model: ModelPaths = None,
        n_references: int = 0,
        protect: Iterable[Sequence[float]] | None = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        chosen, fs = find_method(method), check_rate(fs)
        n_channels, n_references = _count(n_channels, "n_channels", 1), _count(n_references, "n_references", 0)
        if n_references and not chosen.takes_reference:
            takers = ", ".join(name for name, entry in METHODS.items() if entry.takes_reference)
            raise MyolineError(f"Method {method!r} takes no reference. Leave it out, or choose one of: {takers}.")
        cache = ModelCache(pinned=model_paths(model))
        self._setup: Setup = Setup(fs, n_channels, cache, n_references, check_options(method, options))
        self._method, self._flushed = chosen, False
        self._slice_values = _SLICE_VALUES * min(thread_count(), n_channels)
        self._watch = None if method == PASS_THROUGH else InputWatch(fs, n_channels, chosen.tracks_lines)
        self._begin(check_spans(protect) or None)
        if unused := cache.unused_pins():
            raise MyolineError(f"Method {method!r} uses no {unused[0]} model. Leave it out, or choose its method.")

    @property
    def delay(self) -> int:
        """The number of samples by which the output is late."""
        return self._filter_driver.delay

    def process(self, chunk: ArrayLike, reference: ArrayLike | None = None) -> Signal:
        """Clean the next chunk of the stream.

        Parameters
        ----------
        chunk : array
            Channels x samples, of any length. One channel may be passed in one dimension. A sample that is NaN or
            infinite counts as missing.
        reference : array, optional
            The `n_references` noise channels for the same samples.

        Returns
        -------
        numpy.ndarray
            The cleaned signal, in the shape of `chunk` and `delay` samples late. A missing sample is NaN.

        Examples
        --------
        >>> import numpy as np
        >>> import myoline
        >>> denoiser = myoline.Denoiser(fs=1000, n_channels=1)
        >>> denoiser.process(np.random.default_rng(0).standard_normal(10)).shape
        (10,)
        """
        self._check_open()
        samples = _on_wire(chunk, "chunk", self._setup.n_channels)
        noise = self._reference(reference, samples.shape[1])
        output = np.empty(samples.shape)
        concerns: dict[Concern, NDArray[np.bool_]] = {}
        start, least = 0, max(256, self._slice_values // len(samples))
        while start < samples.shape[1]:
            stop = start + (self._filter_driver.filter.samples_wanted() or least)
            part, start = np.s_[:, start:stop], stop
            output[part] = self._process_slice(samples[part], None if noise is None else noise[part], concerns)
        for concern in sorted(concerns, key=list(Concern).index) if concerns else ():  # however the slices fell
            self._concerned(concern, concerns[concern])
        return output[0] if np.ndim(chunk) == 1 else output

    def flush(self) -> Signal:
        """End the stream. The `Denoiser` cannot be used afterwards.

        Returns
        -------
        numpy.ndarray
            The last `delay` samples of the cleaned signal, as channels x samples.

        Examples
        --------
        >>> import numpy as np
        >>> import myoline
        >>> signal = np.random.default_rng(0).standard_normal((2, 500))
        >>> denoiser = myoline.Denoiser(fs=1000, n_channels=2)
        >>> cleaned = np.hstack([denoiser.process(signal), denoiser.flush()])[:, denoiser.delay :]
        >>> np.array_equal(cleaned, myoline.clean(signal, 1000))
        True
        """
        self._check_open()
        self._flushed = True
        for concern in self._watch.finish() if self._watch else []:
            self._concerned(*concern)
        decisions = self._agent_driver.finish() if self._agent_driver else []
        self._decided(decisions)
        return self._filter_driver.finish(decisions)

    def _process_slice(
        self, samples: Samples, reference: Samples | None, concerns: dict[Concern, NDArray[np.bool_]]
    ) -> Signal:
        """Add to `concerns` the channels that raise each."""
        measured = self._filter_driver.measured(samples)

        def clean_it() -> Signal:
            decisions = self._agent_driver.process(measured, is_measured=True) if self._agent_driver else []
            self._decided(decisions)
            return self._filter_driver.process(samples, reference, decisions, measured)

        def watch_it() -> None:
            for concern, channels in self._watch.add(samples, self._filter_driver.has_filler) if self._watch else []:
                concerns[concern] = channels | concerns.get(concern, False)

        tasks: list[Callable[[], Any]] = [clean_it, watch_it]
        output, _ = side_by_side(tasks) if samples.size > _THREAD_VALUES else [task() for task in tasks]
        return output

    def _begin(self, spans: Spans | None, first_sample: int = 0) -> None:
        """A subclass in this package may begin again after `flush`, as a service does after a long gap."""
        agent = self._method.build_agent(self._setup)
        self._agent_driver: AgentDriver | None = AgentDriver(agent, first_sample) if agent else None
        self._filter_driver: FilterDriver | ProtectingDriver = build_driver(
            self._method, self._setup, spans, first_sample
        )
        self._flushed = False

    def _decided(self, decisions: list[Decision]) -> None:
        """Where a subclass in this package watches the agent."""

    def _concerned(self, concern: Concern, channels: NDArray[np.bool_]) -> None:
        warnings.warn(concern.about(channels), MyolineWarning, stacklevel=_callers_level())

    def _check_open(self) -> None:
        if self._flushed:
            raise MyolineError("This Denoiser has been flushed. Make a new one for the next stream.")

    def _reference(self, reference: ArrayLike | None, n_samples: int) -> Samples | None:
        expected = self._setup.n_references
        if (reference is None) != (expected == 0):
            raise MyolineError(
                f"This Denoiser was made with n_references={expected}. "
                "Pass that many reference channels with every chunk."
            )
        if reference is None:
            return None
        noise = _on_wire(reference, "reference", expected)
        if noise.shape[1] != n_samples:
            raise MyolineError(f"The reference has {noise.shape[1]} samples and the signal {n_samples}. Match them.")
        return noise


class Onlooker(Protocol):
    """Is shown each piece of a recording: the samples, and the output that is `delay` samples late."""

    def begin(self, piece: Piece, delay: int) -> None: ...

    def add(self, samples: Signal, output: Signal) -> None: ...

    def end(self) -> None: ...


class RecordingDenoiser(Denoiser):
    """Takes the rows of a recording or a file, and starts afresh at each trial and after each long gap."""

    names: Sequence[str] = ()
    spans: Spans = ()
    """To protect, in seconds from the recording's first sample."""

    def cleaned_rows(
        self, timeline: Timeline, blocks: Iterable[Signal], onlooker: Onlooker | None = None
    ) -> Iterator[Signal]:
        """`blocks` hold the EMG and then the references. Yield the cleaned EMG of the same rows, with no delay."""
        return filtered_rows(timeline, blocks, BRIDGED_GAP_S, partial(self._cleaned_piece, timeline, onlooker))

    def _cleaned_piece(
        self, timeline: Timeline, onlooker: Onlooker | None, piece: Piece, blocks: Iterator[Signal]
    ) -> Iterator[Signal]:
        self._begin_piece(timeline, piece)
        early, n_channels = self.delay, self._setup.n_channels
        if onlooker:
            onlooker.begin(piece, early)
        unseen: list[Callable[[], Any]] = []  # the onlooker is a block behind, so that it can have a thread of its own
        for block in blocks:
            samples, reference = block[:n_channels], block[n_channels:] if len(block) > n_channels else None
            tasks: list[Callable[[], Any]] = [partial(self.process, samples, reference), *unseen]
            output = side_by_side(tasks)[0]
            unseen = [partial(onlooker.add, samples, output)] if onlooker else []
            yield output[:, early:]
            early = max(0, early - output.shape[1])
        tasks = [self.flush, *unseen]
        output = side_by_side(tasks)[0]
        if onlooker:
            onlooker.add(np.full(output.shape, np.nan), output)
            onlooker.end()
        yield output[:, early:]

    def _begin_piece(self, timeline: Timeline, piece: Piece) -> None:
        trial_start = int(timeline.clock.trial_starts[piece.trial])
        spans = moved(self.spans, trial_start / self._setup.fs) if self.spans else None
        self._begin(spans, piece.samples.start - trial_start)

    def _concerned(self, concern: Concern, channels: NDArray[np.bool_]) -> None:
        warnings.warn(concern.about(channels, self.names), MyolineWarning, stacklevel=_callers_level())


def clean(
    signal: Any,
    fs: float | None = None,
    method: str = "auto",
    *,
    reference: ArrayLike | None = None,
    model: ModelPaths = None,
    protect: Iterable[Sequence[Any]] | None = None,
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Clean a whole recording. The result is not delayed.

    Long signals are shared among the processor's cores. The environment variable `MYOLINE_THREADS` sets how many
    threads are used, and the result is the same for any number.

    Parameters
    ----------
    signal : array, Recording, pandas.DataFrame, or MNE Raw or Epochs
        An array is channels x samples, or one channel in one dimension. A DataFrame has time down its rows. A sample
        that is NaN or infinite counts as missing.
    fs : float, optional
        The sample rate in hertz, unless `signal` states it.
    method : str
        One of `methods()`. `auto` also works on a live stream. `offline` looks ahead, and takes out more noise.
    reference : array or list of str, optional
        Noise references for the LMS and RLS methods, as channels x samples, or as the names of columns of `signal`.
    model : path or list of paths, optional
        The folder of a trained model (or several), to use in place of the shipped one of its kind.
    protect : list of tuples, optional
        Spans in which only hum, steady tones and drift may be taken out. Each is (start, stop) in seconds from the
        first sample or, if `signal` has events, (label, start, stop) in seconds from each event with that label.
    options : dict, optional
        The method's own settings. `bandpass-notch` has `low_hz`, `high_hz`, `order`, `notch_hz` and `notch_q`.

    Returns
    -------
    array, Recording, pandas.DataFrame, or MNE Raw or Epochs
        The same kind as `signal`, with the same shape, and NaN for each missing sample. Times, events and other
        columns are kept, and each trial is cleaned by itself.

    Examples
    --------
    >>> import numpy as np
    >>> import myoline
    >>> muscle = np.random.default_rng(0).standard_normal(5000)
    >>> hum = 3 * np.sin(2 * np.pi * 50 * np.arange(5000) / 1000)
    >>> cleaned = myoline.clean(muscle + hum, fs=1000)
    >>> bool(np.std(cleaned - muscle) < np.std(hum) / 2)
    True
    """
    fs, method = rate_and_method(signal, fs, method)
    if is_container(signal, fs):
        given = unpack(signal, fs)
        return given.repack(_clean_recording(given.recording, method, reference, model, protect, options), None)
    samples = as_signal(signal) if fs is not None else unpack(signal, fs).recording.signal
    n_references = 0 if reference is None else len(as_signal(reference, "reference"))
    spans, fs = check_spans(protect), check_rate(fs)
    check_within(spans, samples.shape[1] / fs)
    denoiser = Denoiser(
        fs, len(samples), method, model=model, n_references=n_references, protect=spans, options=options
    )
    cleaned = np.hstack([denoiser.process(samples, reference), denoiser.flush()])[:, denoiser.delay :]
    return cleaned[0] if np.ndim(signal) == 1 else cleaned


def _clean_recording(
    recording: Recording, method: str, reference: Any, model: ModelPaths, protect: Any, options: Any
) -> Signal:
    timeline, names = details_of(recording).timeline, recording.channels
    result = np.array(recording.signal if method == PASS_THROUGH else measured(recording), float)
    noise, taken = result[:0], list(range(len(names)))
    wanted = [reference] if isinstance(reference, str) else reference
    if isinstance(wanted, list | tuple) and wanted and all(isinstance(name, str) for name in wanted):
        columns = dict(zip(names, recording.signal, strict=True)) | recording.other
        chosen = [full_name(name, list(columns), "The recording") for name in wanted]
        noise, taken = np.array([columns[name] for name in chosen]), [i for i in taken if names[i] not in chosen]
    elif reference is not None:
        noise = as_signal(reference, "reference")
    if noise.shape[1] != timeline.n_rows:
        raise MyolineError(f"The reference has {noise.shape[1]} samples and the signal {timeline.n_rows}. Match them.")
    if not taken:
        raise MyolineError("Every channel is named as a reference, so none is left to clean. Name only the noise.")
    denoiser = RecordingDenoiser(
        recording.fs, len(taken), method, model=model, n_references=len(noise), options=options
    )
    denoiser.names = [names[i] for i in taken]
    denoiser.spans = _protection(protect).within(timeline, recording.events, "The recording")
    row = 0
    for rows in denoiser.cleaned_rows(timeline, [np.vstack([result[taken], noise])]):
        result[taken, row : row + rows.shape[1]] = rows
        row += rows.shape[1]
    return result


def rehearse(method: str) -> None:
    """Call every kernel of a method, for `compiled/assistant.py`."""
    Denoiser(1000.0, 1, method).process(np.zeros(128))


def _callers_level() -> int:
    """The `stacklevel` at which a warning from the calling function names the line that called this package."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("myoline."):
        frame, level = frame.f_back, level + 1
    return level


def _protection(protect: Any) -> Protection:
    if not isinstance(protect, Iterable) or isinstance(protect, str):
        return Protection(check_spans(protect))
    entries = list(protect)
    spans, windows = [], []
    for entry in [entries] if entries and isinstance(entries[0], str) else entries:
        if not (isinstance(entry, list | tuple) and entry and isinstance(entry[0], str)):
            spans.append(entry)
        elif len(entry) == 3 and all(isinstance(at, Real) for at in entry[1:]) and entry[1] < entry[2]:
            windows.append(Window(entry[0], float(entry[1]), float(entry[2])))
        else:
            raise MyolineError(f'Cannot protect {entry!r}. Give a label, a start and a stop: ("stim", -0.01, 0.1).')
    return Protection(check_spans(spans), tuple(windows))


def _count(value: object, name: str, least: int) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= MAX_CHANNELS:
        raise MyolineError(f"{name} must be a whole number from {least} to {MAX_CHANNELS}, not {value!r}.")
    return int(value)


def model_paths(model: Any) -> list[Path]:
    if model is None:
        return []
    paths: list[Any] = list(model) if isinstance(model, Iterable) and not isinstance(model, str) else [model]
    if not all(isinstance(path, str | PathLike) for path in paths):
        raise MyolineError(f"model must be the folder of a trained model, or a list of such folders, not {model!r}.")
    return [Path(path) for path in paths]


def _on_wire(values: ArrayLike, name: str, n_channels: int) -> Samples:
    """Round to float32, as the wire does, so that the library and the services make the very same decisions."""
    array = as_numbers(values, name)
    if len(array) != n_channels:
        raise MyolineError(f"The {name} has shape {array.shape}. Pass {n_channels} channels x samples.")
    with np.errstate(over="ignore"):
        return array.astype(np.float32, copy=False)
