"""The grid of frames that the hum tracker, the network and `auto` share.

A frame ends every hop (16 ms, rounded down to whole samples). It yields an estimate of the noise in its *segment*,
the two hops that ended two hops ago, so every sample is cleaned with 32 to 64 ms of its future in view.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.compiled.kernels import lean_kernel
from myoline.dsp.framing import hann, hop_samples
from myoline.dsp.offset import TaperedOffsetRemover
from myoline.dsp.threads import by_rows, joined
from myoline.signals import Signal
from myoline.streaming.base import Filter, InputChunk, Setup
from myoline.streaming.centring import Centring

PAST_HOPS = 3
"""Hops that a frame holds before its newest one."""
_BATCH_FRAMES = 1024  # over a thread's channels; the arrays of a larger batch outgrow its cache
_RUN_FRAMES = 16 * _BATCH_FRAMES  # over all channels. More keep threads waiting less, and take more memory
_THREAD_FRAMES = 96  # fewer are done before a thread could be woken for them

_Method = TypeVar("_Method", bound=Callable[..., Any])


def in_batches(method: _Method) -> _Method:
    """Cut a long run of `Hops` into batches that fit the cache. For a method of a filter or an agent.

    It takes the signal, where it is missing, and any arrays of channels x periods, and returns one or more of those.
    """

    @wraps(method)
    def call(owner: Any, signal: Signal, missing: NDArray[np.bool_], *by_period: NDArray[Any]) -> Any:
        past, step = PAST_HOPS * hop_samples(owner.setup.fs), max(1, _BATCH_FRAMES // len(signal))
        results = []
        for first in range(0, (signal.shape[1] - past) // owner.period, step):
            own = np.s_[:, first * owner.period : past + (first + step) * owner.period]
            rest = (array[:, first : first + step] for array in by_period)
            results.append(method(owner, *map(np.ascontiguousarray, (signal[own], missing[own], *rest))))
        return joined(results, axis=1)

    return cast(_Method, call)


def threaded(method: _Method) -> _Method:
    """As `in_batches`, with the channels of a long run shared among threads. The owner must be `Stackable`."""
    batchwise = in_batches(method)
    is_compiled = False  # until then it stays on the caller's thread, the only one that Ctrl-C can stop

    @wraps(method)
    def call(owner: Any, signal: Signal, *arrays: NDArray[Any]) -> Any:
        nonlocal is_compiled
        frames = len(signal) * (signal.shape[1] // hop_samples(owner.setup.fs) - PAST_HOPS)
        result = by_rows(batchwise, owner, (signal, *arrays), frames // _THREAD_FRAMES if is_compiled else 1)
        is_compiled = True
        return result

    return cast(_Method, call)


def windows(rows: Signal, length: int, step: int, count: int) -> Signal:
    """View the last `count` windows of each row, `step` apart, as channels x windows x length."""
    rows = np.ascontiguousarray(rows)
    start, size = rows.shape[1] - length - (count - 1) * step, rows.itemsize
    return np.ndarray((len(rows), count, length), rows.dtype, rows, start * size, (rows.strides[0], step * size, size))


def spectra(rows: Signal, window: Signal, step: int, count: int) -> NDArray[np.complex128]:
    """Of the last `count` stretches of each row, `step` apart and each under the window, as channels x count x bins."""
    stretches = np.empty((len(rows), count, len(window)))
    _cut(rows, window, step, stretches)
    return fft.rfft(stretches)


class Hops:
    """Gathers chunks into whole hops, each run of them led by the `past` samples before it."""

    def __init__(self, n_channels: int, hop: int, past: int) -> None:
        self._hop, self._past, self._has_begun = hop, past, False
        self._signal: Signal = np.zeros((n_channels, past))
        self._missing = np.ones((n_channels, past), bool)

    def batches(self, chunk: InputChunk) -> Iterator[tuple[Signal, NDArray[np.bool_]]]:
        """Yield the signal and where it is missing, for the hops that this chunk completes."""
        signal = np.concatenate([self._signal, chunk.signal], axis=1)
        missing = np.concatenate([self._missing, chunk.missing], axis=1)
        used = (signal.shape[1] - self._past) // self._hop * self._hop
        self._signal, self._missing = signal[:, used:], missing[:, used:]
        start = 0
        while start < used:  # the first run is short, since `threaded` may have to keep it on one thread
            stop = min(start + self._hop * (max(1, _RUN_FRAMES // len(signal)) if self._has_begun else 1), used)
            run, start, self._has_begun = np.s_[:, start : self._past + stop], stop, True
            yield np.ascontiguousarray(signal[run]), np.ascontiguousarray(missing[run])


class FrameFilter(Filter):
    """Subtracts each frame's noise estimate from the signal, cross-fading from one segment into the next."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.period = hop = hop_samples(setup.fs)
        self.delay = (PAST_HOPS + 1) * hop - 1
        self._hops = Hops(setup.n_channels, hop, PAST_HOPS * hop)
        self._fade = hann(2 * hop)
        self._overhang = np.zeros((setup.n_channels, hop))
        self._ready: Signal = np.zeros((setup.n_channels, hop - 1))

    def centring(self) -> Centring:
        return TaperedOffsetRemover(self.setup.fs, self.setup.n_channels, self.delay + 1)

    @abstractmethod
    def noise(self, signal: Signal, missing: NDArray[np.bool_]) -> Signal:
        """Estimate the noise as channels x frames x segment. The input is `PAST_HOPS` hops, then one a frame."""

    def process(self, chunk: InputChunk) -> Signal:
        hop, done = self.period, [self._ready]
        for signal, missing in self._hops.batches(chunk):
            noise = self.noise(signal, missing)
            done.append(np.empty((len(signal), noise.shape[1] * hop)))
            _subtract(signal, noise, self._fade, self._overhang, done[-1])
        cleaned, n = np.concatenate(done, axis=1), chunk.signal.shape[1]
        self._ready = cleaned[:, n:]
        return cleaned[:, :n]


@lean_kernel()
def _cut(rows: Signal, window: Signal, step: int, stretches: Signal) -> None:
    first = rows.shape[1] - len(window) - (stretches.shape[1] - 1) * step
    for c in range(len(rows)):
        for t in range(stretches.shape[1]):
            for i in range(len(window)):
                stretches[c, t, i] = rows[c, first + t * step + i] * window[i]


@lean_kernel(fastmath=False)
def _subtract(signal: Signal, noise: Signal, fade: Signal, overhang: Signal, cleaned: Signal) -> None:
    """Each segment's first hop completes the `overhang` of the segment before it, and its second is the next one."""
    hop = overhang.shape[1]
    for c in range(noise.shape[0]):
        for t in range(noise.shape[1]):
            for i in range(hop):
                cleaned[c, t * hop + i] = signal[c, t * hop + i] - (noise[c, t, i] * fade[i] + overhang[c, i])
                overhang[c, i] = noise[c, t, hop + i] * fade[hop + i]
