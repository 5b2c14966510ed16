"""The agent's decisions against the contamination that was added."""

from collections import deque

import numpy as np

from myoline.noise.kinds import Contaminant
from myoline.scoring.recent import Recent
from myoline.scoring.totals import Totals
from myoline.wire.kinds import DATA
from myoline.wire.messages_pb2 import Chunk, Decision

# What each of supdqn's actions removes: high-pass, notch, low-pass.
_SUPDQN_CURES = (Contaminant.MOTION | Contaminant.WANDER, Contaminant.HUM_50 | Contaminant.HUM_60, Contaminant.WHITE)


class AgentScore:
    """supdqn is right when its filter suits an added contaminant, any other agent when it names exactly those added."""

    def __init__(self, fs: float, totals: Totals) -> None:
        self.actions: list[int] = []
        self.found: list[int] = []
        """Of the last decision, like `actions`."""
        self.added: int | None = None
        """The flags of the contamination that is being added."""
        self._totals, self._recent = totals, Recent(fs)
        self._changes: deque[tuple[int, int | None]] = deque(maxlen=16)

    def add(self, chunks: list[Chunk]) -> None:
        for chunk in chunks:
            if labels := chunk.truth.labels:
                for label in labels:
                    self._label(label.sample, label.contaminants)
            elif self.added is not None and chunk.kind == DATA:
                self._label(chunk.first_sample, None)
            for decision in chunk.choice.decisions[:]:
                self._score(decision, chunk.choice.method)

    def recent_accuracy(self, sample: int) -> float | None:
        sums = self._recent.total(sample)
        return None if sums is None else float(sums[0] / sums[1])

    def _label(self, sample: int, flags: int | None) -> None:
        if flags != self.added:
            self.added = flags
            self._changes.append((sample, flags))

    def _score(self, decision: Decision, method: str) -> None:
        self.actions, self.found = decision.actions[:], decision.found[:]
        middle = (decision.sample + decision.known_at) // 2
        added = next((flags for sample, flags in reversed(self._changes) if sample <= middle), None)
        n, right = len(self.actions), None if added is None else self._count_right(added, method)
        if right is None:
            self._totals.choices["unscored"] += n
        else:
            self._totals.choices.update(right=right, wrong=n - right)
            self._recent.add(decision.known_at, np.array([right, n], float))

    def _count_right(self, added: int, method: str) -> int | None:
        if added & Contaminant.OTHER.value:  # nobody knows what a noise recording holds
            return None
        if method == "supdqn":
            suited = [action for action, cures in enumerate(_SUPDQN_CURES) if added & cures.value]
            return sum(map(self.actions.count, suited)) if suited else None
        return self.found.count(added) if self.found else None
