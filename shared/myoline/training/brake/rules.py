"""Choosing a latch's thresholds from scores on left-out recordings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from myoline.brake.pedal import Mask
from myoline.brake.settings import Rule
from myoline.training.brake.scoring import EARLY_S, Score, Spans, count_windows, score_events

UNTUNED = Rule(on=0.8, on_steps=3, off=0.3, off_steps=30, resume=0.7, resume_steps=20, resume_within=100)
"""For when no recording can be left out."""

_LEVELS = [round(1 / (1 + math.exp(-half_logit / 2)), 5) for half_logit in range(-7, 15)]
ON_LEVELS, _OFF_LEVELS = _LEVELS[3:], _LEVELS[:11]
_ON_STEPS = (2, 3, 5, 10, 20, 40)
_OFF_STEPS = (10, 20, 30, 50, 100)

# Every cost is in false alarms.
_MISS_COST = 5.0
_LATENESS_COST_PER_S = 2.5  # for each press
_BROKEN_COST = 1.0
_LATE_RELEASE_COST_PER_S, _EARLY_RELEASE_COST_PER_S = 0.5, 1.0
_WORST_S = 1.0  # a press found later than this costs no more, so that finding it always beats missing it


@dataclass(frozen=True)
class ScoreTrace:
    """A model's scores at each step of one recording, with the truth."""

    onset: NDArray[np.float64]
    hold: NDArray[np.float64]
    trusted: Mask
    down: Mask
    times_s: NDArray[np.float64]
    presses: Spans

    def brakings(self, rule: Rule) -> list[tuple[int, int]]:
        """The first step of each braking and the step after its last: what `Latch` gives, without its loop.

        `rule.off` must be at most `rule.resume`, or one step could both start a braking and end it.
        """
        high = self.onset >= rule.on
        held = _run_ends(self.trusted & (self.hold >= rule.resume), rule.resume_steps)
        recoveries = _run_ends(self.trusted, 1)
        resumed = held[held - recoveries[recoveries.searchsorted(held, "right") - 1] < rule.resume_within]
        starts = np.union1d(_run_ends(high & self.trusted, rule.on_steps), resumed)
        fallen = _run_ends((self.hold < rule.off) & ~high, rule.off_steps)
        ends = np.sort(np.concatenate([fallen, _run_ends(~self.trusted, 1), [len(high)]]))
        found, at = [], 0
        while (index := starts.searchsorted(at)) < len(starts):
            at = int(ends[ends.searchsorted(starts[index])])
            found.append((int(starts[index]), at))
        return found

    def events(self, rule: Rule) -> Score:
        steps = np.minimum(np.array(self.brakings(rule), dtype=np.intp), len(self.times_s) - 1)
        return score_events(self.times_s[steps].tolist(), self.presses, self.times_s[-1])

    def score(self, rule: Rule) -> Score:
        """Like `events`, with the windows too."""
        score, braking = self.events(rule), np.zeros(len(self.down), dtype=bool)
        for start, end in self.brakings(rule):
            braking[start:end] = True
        step_s = self.times_s[1] - self.times_s[0]
        score.confusion = count_windows(braking, self.down, step_s)
        score.unknown_s = np.count_nonzero(~self.trusted) * step_s
        return score


def choose_rule(traces: Sequence[ScoreTrace]) -> Rule:
    """Settle the start of a braking, then its end. The traces must come from models that did not train on them."""
    if not any(trace.presses for trace in traces):
        return UNTUNED

    def cost(rule: Rule) -> float:
        return sum(_cost(trace.events(rule)) for trace in traces)

    starts: list[tuple[float, Rule]] = []
    for steps in _ON_STEPS:
        rules = [UNTUNED.model_copy(update={"on": on, "on_steps": steps}) for on in ON_LEVELS]
        costs = [cost(rule) for rule in rules]
        # A margin: a level is only as good as the one below it, where the false alarms begin.
        starts += zip(np.maximum(costs[:-1], costs[1:]), rules[1:], strict=True)
    start = min(starts, key=itemgetter(0))[1]
    ends: list[tuple[float, Rule]] = []
    for steps in _OFF_STEPS:
        rules = [
            start.model_copy(update={"off": off, "off_steps": steps, "resume": max(start.resume, off)})
            for off in _OFF_LEVELS
            if off <= start.on
        ]
        # A margin against letting go in mid-press: a level is judged together with the two above it.
        ends += zip(np.convolve([cost(rule) for rule in rules], np.ones(3), "valid"), rules[:-2], strict=True)
    return min(ends, key=itemgetter(0))[1]


def _cost(score: Score) -> float:
    lateness_s = sum(min(EARLY_S - lead, _WORST_S) for lead in score.leads_s)
    release = sum(
        min(_BROKEN_COST, abs(late_s) * (_LATE_RELEASE_COST_PER_S if late_s > 0 else _EARLY_RELEASE_COST_PER_S))
        for late_s in score.releases_s
    )
    return (
        score.false_alarms
        + _MISS_COST * (score.presses - score.found)
        + _BROKEN_COST * (score.found - score.unbroken)
        + _LATENESS_COST_PER_S * lateness_s
        + release
    )


def _run_ends(mask: Mask, length: int) -> NDArray[np.intp]:
    """The steps at which a run of true values reaches `length`."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], mask, [False]])))
    reached = edges[::2] + length - 1
    return reached[reached < edges[1::2]]
