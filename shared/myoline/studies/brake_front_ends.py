"""The search for the best front end of each of the braking report's models."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from myoline.studies.brake_results import LeftOut, leave_out, score_table
from myoline.studies.output import report_table
from myoline.training.brake.drives import Drive
from myoline.training.brake.protocol import Protocol
from myoline.training.brake.rules import choose_rule, cost_of
from myoline.training.brake.scoring import Score
from myoline.training.brake.table import DEFAULT, DETECTORS, HIGH_PASS_HZ


class DriveFilter(NamedTuple):
    """A cleaning method, or else the detector's own filter with this cut-off."""

    method: str | None
    high_pass_hz: float | None = None

    @property
    def name(self) -> str:
        return self.method or f"own filter, {self.high_pass_hz:g} Hz"


FRONT_ENDS = (
    DriveFilter(None, HIGH_PASS_HZ),
    DriveFilter(None, 20.0),
    *map(DriveFilter, ("none", "fir-bandstop", "wiener", "ica", "auto")),
)
_QUICK_FRONT_ENDS = (FRONT_ENDS[0], DriveFilter("fir-bandstop"))
_KNN = "knn"
_NETWORKS = [name for name, detector in DETECTORS.items() if detector.needs_torch]
_TRIAL_FOLDS = 3  # 3 networks for each front end, where leaving each drive out takes 28


def behind_best_front_ends(
    out: Path, drives: Sequence[Drive], default: LeftOut, effort: float, quick: bool
) -> dict[str, tuple[str, LeftOut]]:
    """For each of the report's models, its front end of least cost, and its results behind that.

    The choice sees every drive, which can only flatter these models beside the default detector.
    """
    fronts = _QUICK_FRONT_ENDS if quick else FRONT_ENDS
    cleaned = {front: [drive.cleaned_by(front.method) for drive in drives] for front in fronts}

    def protocol(name: str, front: DriveFilter, n_folds: int = len(drives)) -> Protocol:
        folds = [cleaned[front][fold::n_folds] for fold in range(min(n_folds, len(drives)))]
        return Protocol(folds, name, front.method, effort=effort, high_pass_hz=front.high_pass_hz)

    knn = {front: leave_out(protocol(_KNN, front)) for front in fronts}
    rows = []
    for front in fronts:
        late = f"{front.name} ({1000 * cleaned[front][0].clean_delay / drives[0].fs:.0f} ms late)"
        envelope = default if front == FRONT_ENDS[0] else leave_out(protocol(DEFAULT, front))
        rows += [(f"{late}, {DEFAULT}", envelope.total()), (f"{late}, {_KNN}", knn[front].total())]
    score_table(out / "front-ends.md", "Front ends", "front end, model", rows)

    costs = {_KNN: {front: cost_of(result.total()) for front, result in knn.items()}}
    costs |= {name: {front: _trial(protocol(name, front, _TRIAL_FOLDS)) for front in fronts} for name in _NETWORKS}
    cells = [[front.name, *(f"{each[front]:.1f}" for each in costs.values())] for front in fronts]
    report_table(out / "front-end-costs.md", "Each front end's cost, in false alarms", ["front end", *costs], cells)

    best = {name: min(each, key=each.__getitem__) for name, each in costs.items()}
    chosen = [
        [d.name, t.fitted.notes["k"], t.fitted.notes["muscle"]]
        for d, t in zip(drives, knn[best[_KNN]].trained, strict=True)
    ]
    report_table(out / "knn.md", "What k-NN's search chose", ["left out", "k", "muscle"], chosen)
    return {
        name: (front.name, knn[front] if name == _KNN else leave_out(protocol(name, front)))
        for name, front in best.items()
    }


def _trial(protocol: Protocol) -> float:
    """The cost of each fold left out in turn, at the thresholds that suit them best."""
    traces = protocol.left_out_traces(list(range(len(protocol.folds))))
    rule = choose_rule(traces)
    return cost_of(Score.total(trace.events(rule) for trace in traces))
