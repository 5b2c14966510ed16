"""Finding heartbeats in all channels at once. It always offers its best guess, and the network judges it."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import median_filter, uniform_filter1d
from scipy.signal import find_peaks

from myoline.compiled.kernels import lean_kernel
from myoline.signals import Samples, Signal

_REACH = 16  # samples of the low band on either side of a beat's middle: 64 ms
_INTERVALS_S = (0.33, 1.7)
_SEED_RANKS = (0, 2, 4, 7, 11, 16)  # the tallest events may be anything, so some lesser ones are tried too
_CHANNELS, _SEED_CHANNELS = 6, 4
_BEST_MATCH = 2.5  # so that a few tall, like events cannot outweigh a whole series of beats
_NATS = 6.0  # in one unit of match
_STEADINESS = 0.13  # the usual spread of the logarithm of an interval
_LAPSE_NATS = 4.0  # the cost of an early or a missed beat


def find_beats(whitened: Samples, rate_hz: float) -> Signal:
    """Return the beats' places, in samples with fractions. `whitened` is the low band, at `rate_hz`."""
    energy = np.maximum(uniform_filter1d(whitened.astype(float) ** 2, 2 * _REACH + 1), 0) * (2 * _REACH + 1)
    coarse = median_filter(energy[:, ::8], (1, 19)).repeat(8, axis=1)[:, : energy.shape[1]]
    floor = 0.05 * np.quantile(energy[:, ::8], 0.6, axis=1, keepdims=True) + 1e-30
    prominence = np.log((energy + floor) / (coarse + floor))
    rows = np.argsort(-np.quantile(prominence[:, ::4], 0.92, axis=1))[:_CHANNELS]
    matcher = _Matcher(whitened[rows], energy[rows] + floor[rows])
    best_total, best = 0.0, np.empty(0, int)
    for row, seed in _seeds(prominence[rows], rate_hz):
        alone = _Matcher(whitened[rows[[row]]], energy[rows[[row]]] + floor[rows[[row]]])
        beats = _tallest(alone.match(np.array([alone.middle(seed)])), rate_hz)
        beats = _tallest(matcher.match(beats), rate_hz)
        if len(beats) > 2 and np.median(np.diff(beats)) < _INTERVALS_S[1] * rate_hz:
            beats, total = _series(matcher.match(beats), float(np.median(np.diff(beats))), rate_hz)
            best_total, best = max((best_total, best), (total, beats), key=lambda pair: pair[0])
    if len(best) < 3:
        return np.empty(0)
    match = matcher.match(best)
    best = _series(match, float(np.median(np.diff(best))), rate_hz)[0]
    before, at, after = (
        np.exp(-match[best + shift] / np.maximum(match[best] / _BEST_MATCH, 1)) for shift in (-1, 0, 1)
    )
    return best + np.clip(0.5 * (before - after) / (before - 2 * at + after + 1e-30), -0.5, 0.5)


def _seeds(prominence: Signal, rate_hz: float) -> Iterator[tuple[int, int]]:
    """Events that may be beats, as the row and the sample. The rows come with the most promising first."""
    for row, outline in enumerate(prominence[:_SEED_CHANNELS]):
        events = find_peaks(np.maximum(outline, 0), distance=0.25 * rate_hz)[0]
        ranked = events[np.argsort(-outline[events])].tolist()
        yield from ((row, ranked[rank]) for rank in _SEED_RANKS[:: 2 if row else 1] if rank < len(ranked))


class _Matcher:
    def __init__(self, rows: Samples, energy: Signal) -> None:
        self._rows, self._energy = rows, energy
        self._patches = sliding_window_view(np.pad(rows, ((0, 0), (_REACH, _REACH))), 2 * _REACH + 1, axis=1)

    def middle(self, near: int) -> int:
        power = np.sum(self._patches[:, near] ** 2 / self._energy[:, near, None], axis=0)
        centre = near + round(float(power @ np.arange(-_REACH, _REACH + 1) / (power.sum() + 1e-30)))
        return int(np.clip(centre, 0, self._rows.shape[1] - 1))

    def match(self, beats: NDArray[np.integer]) -> Signal:
        """At each sample, the logarithm of how many times less energy is left without the beats' mean shape."""
        if not len(beats):
            return np.zeros(self._rows.shape[1])
        matches = []
        for row, patches, energy in zip(self._rows, self._patches, self._energy, strict=True):
            weights = 1 / np.maximum(energy[beats], np.median(energy[beats]))
            shares = weights / weights.sum()
            shape = shares @ patches[beats]
            products = np.correlate(row, shape, "same")
            if len(beats) > 1:  # a beat must not match by its own part in the mean
                products[beats] -= 0.5 * shares * energy[beats]
            left = energy - 2 * products + shape @ shape
            matches.append(np.log(energy / np.maximum(left, 0.01 * energy)))
        worth = np.maximum([np.median(match[beats]) for match in matches], 1e-3)  # a channel with no beats adds noise
        return np.minimum(2 * worth / worth.max(), 1) @ matches


def _tallest(match: Signal, rate_hz: float) -> NDArray[np.integer]:
    places = find_peaks(match, height=0, distance=_INTERVALS_S[0] * rate_hz)[0]
    heights = np.sort(match[places])[::-1]
    return places[match[places] >= 0.35 * heights[min(2, len(heights) - 1)]] if len(places) else places


def _series(match: Signal, interval: float, rate_hz: float) -> tuple[NDArray[np.integer], float]:
    """The places that match best while they keep a heart's pace, and their total in nats."""
    places = find_peaks(match, distance=5)[0]
    places = places[match[places] > -0.3]
    if not len(places):
        return places, 0.0
    nats = _NATS * np.minimum(match[places], _BEST_MATCH) + 0.01 * match[places]
    totals, earlier = nats.astype(float), np.full(len(places), -1, np.int64)
    _best_paths(places.astype(float), nats.astype(float), float(interval), _INTERVALS_S[0] * rate_hz, totals, earlier)
    path = [int(totals.argmax())]
    while earlier[path[-1]] >= 0:
        path.append(earlier[path[-1]])
    return places[path[::-1]], float(totals.max())


@lean_kernel(fastmath=False)
def _best_paths(
    places: Signal, nats: Signal, interval: float, shortest: float, totals: Signal, earlier: NDArray[np.int64]
) -> None:
    for i in range(len(places)):
        for j in range(i):
            apart = places[i] - places[j]
            if apart < shortest:
                break
            cost = _LAPSE_NATS * (1.5 if apart < interval else 1.0)
            if 0.6 * interval < apart < 1.5 * interval:
                cost = min(cost, 0.5 * (math.log(apart / interval) / _STEADINESS) ** 2)
            if totals[j] + nats[i] - cost > totals[i]:
                totals[i], earlier[i] = totals[j] + nats[i] - cost, j
