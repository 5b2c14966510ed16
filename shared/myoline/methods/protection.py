"""Protected spans: stretches of a stream where only hum, tones and drift may go, whatever the method."""

from collections.abc import Sequence

import numpy as np

from myoline.dsp.delay import DelayLine
from myoline.methods.spans import Spans
from myoline.methods.table import Method
from myoline.signals import Samples, Signal
from myoline.streaming.base import Decision, Setup
from myoline.streaming.drivers import FilterDriver

_FADE_S = 0.01  # on either side of a span, and outside it


def build_driver(
    method: Method, setup: Setup, spans: Spans | None, first_sample: int = 0
) -> "FilterDriver | ProtectingDriver":
    """With `spans`, even none so far, the driver can protect more as it goes."""
    filter_driver = FilterDriver(method.build_filter(setup), first_sample)
    if spans is None or method.is_gentle:
        return filter_driver
    return ProtectingDriver(filter_driver, setup, spans, first_sample)


def moved(spans: Spans, by_s: float) -> Spans:
    """The spans of a trial that starts this long after the first sample."""
    return tuple((start - by_s, stop - by_s) for start, stop in spans if stop > by_s)


class ProtectingDriver:
    """Runs a method and the gentle filters side by side, and gives the latter's output within the spans."""

    def __init__(self, filter_driver: FilterDriver, setup: Setup, spans: Spans, first_sample: int) -> None:
        from myoline.methods.auto.gentle import DriftFilter, LineFilter  # loaded on first use, as every method is

        plain = Setup(setup.fs, setup.n_channels, setup.models)
        self._method, self.filter = filter_driver, filter_driver.filter
        self.has_filler, self.measured = filter_driver.has_filler, filter_driver.measured
        self._lines, self._drift = (FilterDriver(kind(plain), first_sample) for kind in (LineFilter, DriftFilter))
        delays = filter_driver.delay, self._lines.delay + self._drift.delay
        self.delay = max(delays)
        fill = np.nan if first_sample else 0.0
        self._waits = [DelayLine(setup.n_channels, self.delay - delay, fill) for delay in delays]
        self._next = first_sample - self.delay
        self._fs, self._fade = setup.fs, _FADE_S * setup.fs
        self._spans: Spans = ()
        self.protect(spans)

    def protect(self, spans: Spans) -> None:
        """Add spans. What has come out already stays as it is."""
        self._spans = tuple(span for span in self._spans + spans if span[1] * self._fs + self._fade > self._next)
        starts, stops = np.reshape(sorted(self._spans), (-1, 2)).T * self._fs
        self._starts, self._stops = np.append(starts, np.inf), np.append(-np.inf, np.maximum.accumulate(stops))

    def process(
        self,
        samples: Samples,
        reference: Samples | None = None,
        decisions: Sequence[Decision] = (),
        measured: Samples | None = None,
    ) -> Signal:
        measured = self.measured(samples) if measured is None else measured
        lines = self._lines.process(samples, measured=measured)
        outputs = self._method.process(samples, reference, decisions, measured), self._without_drift(lines)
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
