"""Streaming for causal methods whose coefficients are fitted, now and then, to the recent past."""

from abc import abstractmethod

import numpy as np

from myoline.signals import Signal
from myoline.streaming.base import Filter, InputChunk, Setup

_FIRST_FIT_S = 0.1


class RefittingFilter(Filter):
    """Calls `refit` on a fixed grid of samples, and at doubling intervals before the grid's first point."""

    def __init__(self, setup: Setup, every_s: float, window_s: float) -> None:
        super().__init__(setup)
        self.period = round(every_s * setup.fs)
        self.position = 0
        """How many samples have been through `apply`."""
        self._next_fit = min(self.period, int(np.ceil(_FIRST_FIT_S * setup.fs)))
        self._window = round(window_s * setup.fs)
        self._recent: list[Signal] = []

    @abstractmethod
    def refit(self, window: Signal) -> None:
        """Fit to the samples just before `position`."""

    @abstractmethod
    def apply(self, chunk: InputChunk) -> Signal:
        """Filter samples from `position` on, with the present coefficients."""

    def process(self, chunk: InputChunk) -> Signal:
        output, start = np.empty_like(chunk.signal), 0
        while start < output.shape[1]:
            stop = min(output.shape[1], start + self._next_fit - self.position)
            part = np.s_[:, start:stop]
            reference = None if chunk.reference is None else chunk.reference[part]
            output[part] = self.apply(InputChunk(chunk.signal[part], chunk.missing[part], reference))
            self._recent.append(chunk.signal[part].copy())
            self.position += stop - start
            start = stop
            if self.position == self._next_fit:
                self._recent = [np.hstack(self._recent)[:, -self._window :].copy()]
                self.refit(self._recent[0])
                self._next_fit = min(2 * self.position, (self.position // self.period + 1) * self.period)
        return output
