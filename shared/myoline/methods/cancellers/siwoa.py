"""Methods `lms-siwoa` and `rls-siwoa`: a canceller whose weights a swarm improves twice a second."""

import numpy as np

from myoline.methods.cancellers.filter import TAPS, CancellerFilter, LmsFilter, RlsFilter
from myoline.methods.cancellers.optimisers.search import minimise
from myoline.signals import Signal
from myoline.streaming.base import InputChunk, Setup

SEARCH_EVERY_S = 0.5
AGENTS = 20
ITERATIONS = 30


class OutputPower:
    """Running sums from which the recent output power follows, for any weights. No clean signal enters."""

    def __init__(self, n_channels: int, n_weights: int, memory: float) -> None:
        self._memory = memory
        self.correlation = np.zeros((n_weights, n_weights))
        self.cross = np.zeros((n_channels, n_weights))
        self._waiting: list[tuple[Signal, Signal]] = []

    def add(self, signal: Signal, regressors: Signal) -> None:
        self._waiting.append((signal, regressors))

    def settle(self, weights: Signal) -> None:
        """Take in what was added. Doing so only on the grid keeps the rounding independent of the chunks."""
        signal = np.ascontiguousarray(np.hstack([signal for signal, _ in self._waiting]))
        regressors = np.ascontiguousarray(np.vstack([regressors for _, regressors in self._waiting]))
        self._waiting = []
        signal = np.where(np.isnan(signal), weights @ regressors.T, signal)  # a missing sample sides with the weights
        fading = (1 - 1 / self._memory) ** np.arange(len(regressors), -1, -1)
        weighted = regressors * fading[1:, None]
        self.correlation = fading[0] * self.correlation + weighted.T @ regressors
        self.cross = fading[0] * self.cross + signal @ weighted

    def search(self, weights: Signal, optimiser: str, seed: list[int]) -> Signal:
        """Return weights whose output power is no higher. The box is centred on `weights`, and sized by the slope."""
        energy = np.diag(self.correlation)
        unit = np.divide(1, np.sqrt(energy), out=np.zeros_like(energy), where=energy > 0)
        curvature = self.correlation * unit * unit[:, None]
        slope = (weights @ self.correlation - self.cross) * unit
        radius = np.abs(slope).max(axis=1, keepdims=True)
        direction = 2 * np.divide(slope, radius, out=np.zeros_like(slope), where=radius > 0)[:, None]

        def change_in_power(offsets: Signal) -> Signal:
            return np.sum((offsets @ curvature + direction) * offsets, axis=2)

        shape = (len(weights), len(unit))
        found = minimise(
            optimiser, change_in_power, shape, agents=AGENTS, iterations=ITERATIONS, seed=seed, try_centre=True
        )
        return weights + radius * unit * found.position


class SearchingCanceller(CancellerFilter):
    """The canceller adapts at every sample, and goes on from the best weights of each search."""

    def __init__(self, setup: Setup, taps: int = TAPS, optimiser: str = "SiWOA", seed: int = 0) -> None:
        super().__init__(setup, taps)
        self.period = round(SEARCH_EVERY_S * setup.fs)
        self._optimiser, self._seed = optimiser, seed
        self._powers = [OutputPower(len(c.weights), c.weights.shape[1], c.memory) for c in self.cancellers]

    def cancel(self, index: int, chunk: InputChunk) -> Signal:
        assert chunk.reference is not None
        canceller, power = self.cancellers[index], self._powers[index]
        output, start = np.empty_like(chunk.signal), 0
        while start < output.shape[1]:
            stop = min(output.shape[1], start + self.period - (self.position + start) % self.period)
            part = np.s_[:, start:stop]
            signal, missing, regressors = (
                chunk.signal[part],
                chunk.missing[part],
                canceller.regressors(chunk.reference[part]),
            )
            output[part] = canceller.process(signal, missing, chunk.reference[part])
            power.add(np.where(missing, np.nan, signal), regressors)
            if (self.position + stop) % self.period == 0:
                power.settle(canceller.weights)
                seed = [self._seed, (self.position + stop) // self.period]
                canceller.weights = power.search(canceller.weights, self._optimiser, seed)
            start = stop
        return output


class LmsSiwoaFilter(SearchingCanceller, LmsFilter):
    pass


class RlsSiwoaFilter(SearchingCanceller, RlsFilter):
    pass
