"""Protected spans: stretches of a stream where only hum, tones and drift may go, whatever the method."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from myoline.dsp.delay import DelayLine
from myoline.errors import MyolineError
from myoline.methods.table import Method
from myoline.signals import Samples, Signal
from myoline.streaming.base import Decision, Setup
from myoline.streaming.drivers import FilterDriver

Spans = tuple[tuple[float, float], ...]
"""Start and stop, in seconds from the first sample."""

_FADE_S = 0.01  # on either side of a span, and outside it


def check_spans(spans: Any) -> Spans:
    """Take pairs of seconds, or one pair."""
    try:
        given = np.array(list(() if spans is None else spans))
        pairs = given.astype(float).reshape(-1, 2)
        fits = given.size == 0 or (given.dtype.kind in "fiu" and given.shape[-1] == 2 and given.ndim <= 2)
    except (TypeError, ValueError):
        fits = False
    if not fits:
        raise MyolineError("protect takes pairs of seconds, such as protect=[(1.0, 1.1), (3.0, 3.1)].")
    for start, stop in pairs:
        if not start < stop or stop <= 0:
            raise MyolineError(
                f"The protected span from {start:g} to {stop:g} s holds no sample. "
                "Give its start and then its stop, in seconds from the first sample."
            )
    return tuple((float(start), float(stop)) for start, stop in pairs)


def parse_spans(texts: Iterable[str]) -> Spans:
    """Read `1.0:1.1`, or several with commas between them."""
    spans = []
    for text in (part for listing in texts for part in listing.split(",")):
        if not (match := re.fullmatch(r"\s*(\d+\.?\d*|\.\d+)\s*[:-]\s*(\d+\.?\d*|\.\d+)\s*", text)):
            raise MyolineError(f"Cannot read --protect {text!r}. Write START:STOP in seconds, such as 1.0:1.1.")
        spans.append((float(match[1]), float(match[2])))
    return check_spans(spans)


def check_within(spans: Spans, seconds: float) -> None:
    """A span after the end is most likely in other units, and what it was meant for would go unprotected."""
    for start, stop in spans:
        if start >= seconds:
            raise MyolineError(
                f"The protected span from {start:g} to {stop:g} s lies after the end of the signal, at {seconds:g} s. "
                "Give it in seconds from the first sample."
            )


def build_driver(
    method: Method, setup: Setup, spans: Spans, first_sample: int = 0
) -> "FilterDriver | ProtectingDriver":
    filter_driver = FilterDriver(method.build_filter(setup), first_sample)
    return (
        ProtectingDriver(filter_driver, setup, spans, first_sample) if spans and not method.is_gentle else filter_driver
    )


class ProtectingDriver:
    """Runs a method and the gentle filters side by side, and gives the latter's output within the spans."""

    def __init__(self, filter_driver: FilterDriver, setup: Setup, spans: Spans, first_sample: int) -> None:
        from myoline.methods.auto.gentle import DriftFilter, LineFilter  # loaded on first use, as every method is

        plain = Setup(setup.fs, setup.n_channels, setup.models)
        self._method = filter_driver
        self._lines, self._drift = (FilterDriver(kind(plain), first_sample) for kind in (LineFilter, DriftFilter))
        delays = filter_driver.delay, self._lines.delay + self._drift.delay
        self.delay = max(delays)
        fill = np.nan if first_sample else 0.0
        self._waits = [DelayLine(setup.n_channels, self.delay - delay, fill) for delay in delays]
        self._next = first_sample - self.delay
        starts, stops = np.array(sorted(spans)).T * setup.fs
        self._starts, self._stops = np.append(starts, np.inf), np.append(-np.inf, np.maximum.accumulate(stops))
        self._fade = _FADE_S * setup.fs

    def process(self, samples: Samples, reference: Samples | None = None, decisions: Sequence[Decision] = ()) -> Signal:
        outputs = self._method.process(samples, reference, decisions), self._without_drift(self._lines.process(samples))
        return self._blend(*(wait.process(output) for wait, output in zip(self._waits, outputs, strict=True)))

    def finish(self, decisions: Sequence[Decision] = ()) -> Signal:
        cleaned = [self._waits[0].waiting, self._method.finish(decisions)]
        gentle = [self._waits[1].waiting, self._without_drift(self._lines.finish()), self._drift.finish()]
        return self._blend(np.hstack(cleaned), np.hstack(gentle))

    def _without_drift(self, signal: Signal) -> Signal:
        return self._drift.process(signal.astype(np.float32))

    def _blend(self, cleaned: Signal, gentle: Signal) -> Signal:
        at = self._next + np.arange(cleaned.shape[1])
        self._next += cleaned.shape[1]
        begun = np.searchsorted(self._starts, at, side="right")
        outside = np.minimum(at - self._stops[begun], self._starts[begun] - at)
        share = np.cos(0.5 * np.pi * np.clip(outside / self._fade, 0, 1)) ** 2
        return np.where(outside < self._fade, cleaned + share * (gentle - cleaned), cleaned)
