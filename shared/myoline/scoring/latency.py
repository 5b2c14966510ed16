"""How long chunks spend in each stage, and from acquisition to the brake decision."""

from collections import defaultdict, deque
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from myoline.wire.kinds import DATA
from myoline.wire.messages_pb2 import Chunk

BOUNDS_S = (0.0001, 0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0)
END_TO_END = "end to end"
CLEANED = "cleaned"
"""From acquisition to the denoiser's output. Only the page shows it."""
_DECIDER = "brake-classifier"
_LATEST = 1000
_MAX_WAITING = 4096


@dataclass
class Histogram:
    counts: NDArray[np.int64] = field(default_factory=lambda: np.zeros(len(BOUNDS_S) + 1, np.int64))
    """Not cumulative. The last is for values above every bound."""
    sum_s: float = 0.0


class Latencies:
    """Ages wait in lists, and are counted many at once when they are read or have piled up."""

    def __init__(self, services: Collection[str]) -> None:
        """Only the stages named in `services` are counted, so that labels stay bounded."""
        self._services = services
        self._histograms: dict[tuple[str, bool], Histogram] = defaultdict(Histogram)
        self._latest: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_LATEST))
        self._waiting: dict[tuple[tuple[str, ...], bool], list[list[float]]] = defaultdict(list)
        self._n_waiting = 0

    def add(self, chunks: list[Chunk], live: bool, last_stage_only: bool = False) -> None:
        """Take one stream's chunks. Those of both classifiers carry the earlier stages' ages, which count once."""
        rows: list[list[float]] = []
        for chunk in chunks:
            if chunk.kind != DATA:
                continue
            timings = chunk.timings[-2:] if last_stage_only else chunk.timings[-len(self._services) :]
            if not rows or len(timings) != len(rows[-1]):
                stages = [timing.service if timing.service in self._services else "" for timing in timings]
                if last_stage_only and stages:
                    stages[0] = ""
                rows = self._waiting[tuple(stages), live]
            rows.append([timing.age_s for timing in timings])
        self._n_waiting += len(chunks)
        if self._n_waiting > _MAX_WAITING:
            self._count()

    def histograms(self) -> dict[tuple[str, bool], Histogram]:
        """By stage or `END_TO_END`, and by whether the source is live."""
        self._count()
        return self._histograms

    def latest_quantiles_s(self) -> dict[str, list[float]]:
        """The median and 99th percentile of each stage's last chunks."""
        self._count()
        ordered = {stage: sorted(values) for stage, values in self._latest.items() if values}
        return {stage: [v[len(v) // 2], v[len(v) * 99 // 100]] for stage, v in ordered.items()}

    def _count(self) -> None:
        for (stages, live), rows in self._waiting.items():
            ages = np.array(rows)
            ages = ages[np.isfinite(ages).all(axis=1)]
            for stage, spent in zip(stages, np.diff(ages, axis=1, prepend=0.0).T, strict=True):
                if stage:
                    self._observe(stage, live, spent)
            if "denoiser" in stages:
                self._latest[CLEANED].extend(ages[-_LATEST:, stages.index("denoiser")].clip(0).tolist())
            if stages[-1:] == (_DECIDER,):
                self._observe(END_TO_END, live, ages[:, -1])
        self._waiting.clear()
        self._n_waiting = 0

    def _observe(self, stage: str, live: bool, values_s: NDArray[np.float64]) -> None:
        values_s = np.maximum(values_s, 0)  # two hosts' clocks may differ by more than a stage takes
        histogram = self._histograms[stage, live]
        histogram.counts += np.bincount(np.searchsorted(BOUNDS_S, values_s), minlength=len(histogram.counts))
        histogram.sum_s += float(values_s.sum())
        self._latest[stage].extend(values_s[-_LATEST:].tolist())
