"""What the agent of method `auto` chooses, and how well it names the contaminants."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from myoline.denoiser import Denoiser
from myoline.methods.auto.agent import NAMED
from myoline.methods.table import METHODS
from myoline.noise.kinds import describe
from myoline.signals import Signal
from myoline.streaming.base import Decision
from myoline.studies.cases import GROUPS, Case
from myoline.studies.output import report_table

_NAMED_AFTER_S = 1.0


class _Watched(Denoiser):
    def __init__(self, fs: float) -> None:
        super().__init__(fs, 1)
        self.decisions: list[Decision] = []

    def _decided(self, decisions: list[Decision]) -> None:
        self.decisions += decisions


def watch(signal: Signal, fs: float) -> tuple[Signal, list[Decision]]:
    """Clean one channel with `auto`, and return the agent's decisions too."""
    denoiser = _Watched(fs)
    return np.append(denoiser.process(signal), denoiser.flush())[denoiser.delay :], denoiser.decisions


def report(out: Path, cases: Sequence[Case], decisions: Sequence[Sequence[Decision]]) -> None:
    """Every decision after the first second counts. Switching cases have no one right name, so are not named."""
    records = [
        (case.group, case.flags, decision.actions[0], decision.found[0])
        for case, made in zip(cases, decisions, strict=True)
        for decision in made
        if decision.sample >= _NAMED_AFTER_S * case.fs
    ]
    groups, added, actions, found = map(np.array, zip(*records, strict=True))
    names, steady = METHODS["auto"].actions, groups != "switching"
    rows = [
        [
            group,
            *(_percent(actions[groups == group] == action) for action in range(len(names))),
            _percent((added == found)[steady & (groups == group)]),
        ]
        for group in GROUPS
    ]
    report_table(out / "agent.md", "The agent's decisions, %", ["Cases", *names, "named exactly"], rows)
    rows = []
    for flag in NAMED[NAMED & np.bitwise_or.reduce(added) > 0]:
        there, named = added[steady] & flag > 0, found[steady] & flag > 0
        rows.append([describe(int(flag)), _percent(named[there]), _percent(there[named]), _percent(there == named)])
    report_table(out / "naming.md", "Naming, %", ["Contaminant", "recall", "precision", "accuracy"], rows)


def _percent(hits: np.ndarray) -> str:
    return f"{100 * hits.mean():.0f}" if len(hits) else "-"
