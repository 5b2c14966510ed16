"""Cleaning a stream whose trials and events become known only as they come."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myoline.methods.protection import ProtectingDriver, build_driver, moved
from myoline.methods.spans import Protection
from myoline.methods.table import Method
from myoline.signals import Samples, Signal
from myoline.streaming.base import Decision, Findings, Setup
from myoline.streaming.drivers import shifted

NOTICE_S = 0.25
"""How far before an event a protected window can start. The delay of protection, less its fade, covers it."""


class TrialDriver:
    """Each trial gets a filter of its own, and the output goes on with the same delay. Samples count through all."""

    def __init__(self, method: Method, setup: Setup, protect: Protection, first_sample: int = 0) -> None:
        self._method, self._setup, self._protect = method, setup, protect
        self._driver = build_driver(method, setup, protect.spans if protect else None, first_sample)
        self.delay = self._driver.delay
        self._trial_start = 0
        self._tail: Signal | None = None  # of the filter before, which comes out while the new filter has nothing

    def mark(self, label: str, sample: float) -> None:
        """Tell it of an event, before the samples that hold it."""
        spans = self._protect.around(label, (sample - self._trial_start) / self._setup.fs)
        if spans and isinstance(self._driver, ProtectingDriver):
            self._driver.protect(spans)

    def process(self, samples: Samples, reference: Samples | None = None, decisions: Sequence[Decision] = ()) -> Signal:
        return self._behind_tail(self._driver.process(samples, reference, self._own(decisions)))

    def finish(self, decisions: Sequence[Decision] = ()) -> Signal:
        return self._behind_tail(self._driver.finish(self._own(decisions)))

    def restart(self, first_sample: int, tail: Signal, is_trial: bool) -> None:
        """After `finish`, go on with a new filter. `tail` is the output that is still to come from the old one."""
        self._tail, self._trial_start = tail, first_sample if is_trial else self._trial_start
        spans = moved(self._protect.spans, self._trial_start / self._setup.fs) if self._protect else None
        findings = self.findings
        self._driver = build_driver(self._method, self._setup, spans, first_sample - self._trial_start)
        self._driver.filter.findings = findings

    @property
    def has_filler(self) -> NDArray[np.bool_]:
        return self._driver.has_filler

    @property
    def findings(self) -> Findings | None:
        return self._driver.filter.findings

    def _own(self, decisions: Sequence[Decision]) -> Sequence[Decision]:
        return shifted(decisions, -self._trial_start) if self._trial_start else decisions

    def _behind_tail(self, output: Signal) -> Signal:
        if self._tail is not None:
            count = min(self._tail.shape[1], output.shape[1])
            output[:, :count] = self._tail[:, :count]
            self._tail = self._tail[:, count:] if count < self._tail.shape[1] else None
        return output
