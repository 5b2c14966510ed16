"""`myoline bench brake`: every brake model and front end on the braking report's drives, each left out in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from myoline.errors import MyolineError
from myoline.studies.brake_stress import FAULT_S, FAULTS, noise_sources, with_faults, with_noise
from myoline.studies.output import report_figure, report_table
from myoline.training.brake.drives import Drive
from myoline.training.brake.protocol import Protocol, Trained
from myoline.training.brake.rules import ON_LEVELS, ScoreTrace
from myoline.training.brake.scoring import Score
from myoline.training.brake.sources import load_drives
from myoline.training.brake.summary import describe
from myoline.training.brake.table import DEFAULT, DETECTORS, find_detector

_FS = 1000.0
_PEDAL = "PedalInput"
_MUSCLES = [
    "TibialisAnteriorMuscle",
    "GastrocnemiusMedialHead",
    "GastrocnemiusLateralHead",
    "RectusFemorisMuscle",
    "AdductorMagnusMuscle",
]
_FRONT_ENDS = ("none", "fir-bandstop", "wiener", "ica", "auto")
_REPORTED = {"knn": "92.4 on 0.1 s", "lstm-raw": "65.2 on 1 s", "lstm-features": "82.4 on 1 s"}
_OTHER_SEEDS = (1, 2, 3, 4)
_QUICK_DRIVES, _QUICK_S, _QUICK_EFFORT = 2, 20, 0.05


@dataclass(frozen=True)
class _Result:
    """For each drive, the detector made without it and that detector's scores on it."""

    trained: list[Trained]
    traces: list[ScoreTrace]

    def scores(self) -> list[Score]:
        return [trace.score(each.settings.rule) for each, trace in zip(self.trained, self.traces, strict=True)]

    def total(self) -> Score:
        return Score.total(self.scores())

    def on(self, drives: Sequence[Drive]) -> "_Result":
        """The same detectors on altered copies of their left-out drives."""
        return _Result(self.trained, [each.trace(drive) for each, drive in zip(self.trained, drives, strict=True)])


def run(data: Path, out: Path, quick: bool) -> None:
    for name in DETECTORS:
        find_detector(name)
    drives = _load(data, _PEDAL, quick)
    effort = _QUICK_EFFORT if quick else 1.0
    results = {name: _leave_out(drives, name, None, effort) for name in DETECTORS}
    default = results[DEFAULT]

    rows = [(name, result.total()) for name, result in results.items()]
    rows.append((f"{DEFAULT}, taught by regions", _leave_out(_load(data, None, quick), DEFAULT).on(drives).total()))
    reported = [_REPORTED.get(name, "-") for name, _ in rows]
    _score_table(out / "models.md", "Models (95 % intervals)", "model", rows, ("report's accuracy, %", reported))
    _drive_table(out / "drives.md", drives, results)
    _plot(out / "lead.png", results)

    if not quick:
        rows = [(str(seed), _leave_out(drives, DEFAULT, seed=seed).total()) for seed in _OTHER_SEEDS]
        _score_table(out / "seeds.md", "The default detector with other seeds", "seed", rows)

    sources = noise_sources(data / "test", _FS)
    rows = [
        (name, default.on([with_noise(drive, source, seed) for seed, drive in enumerate(drives)]).total())
        for name, source in sources.items()
    ]
    _score_table(out / "noise.md", "The default detector, with noise at 0 dB on the left-out drive", "noise", rows)
    _fault_table(out / "faults.md", drives, default)

    rows = []
    for method in _FRONT_ENDS[:2] if quick else _FRONT_ENDS:
        cleaned = [drive.cleaned_by(method) for drive in drives]
        late = f"{method} ({1000 * cleaned[0].clean_delay / _FS:.0f} ms late)"
        rows += [(f"{late}, {name}", _leave_out(cleaned, name, method).total()) for name in (DEFAULT, "knn")]
    _score_table(out / "front-ends.md", "Front ends, in place of the detector's own filter", "front end, model", rows)


def _load(data: Path, pedal: str | None, quick: bool) -> list[Drive]:
    """Without `pedal`, the presses are estimated from the labelled regions; with it, the regions are not used."""
    folder = data / "driving"
    paths = sorted(folder.glob("*.mat"))[: _QUICK_DRIVES if quick else None]
    if len(paths) < 2:
        raise MyolineError(f"{folder} does not hold the braking report's drives. docs/data.md says where to get them.")
    drives = load_drives(paths, pedal=pedal, labels=None if pedal else folder / "labels.csv", fs=_FS, channels=_MUSCLES)
    last = np.s_[-round(_QUICK_S * _FS) if quick else 0 :]
    return [replace(d, signal=d.signal[:, last], down=d.down[last], preparing=d.preparing[last]) for d in drives]


def _leave_out(
    drives: Sequence[Drive], detector: str, method: str | None = None, effort: float = 1.0, seed: int = 0
) -> _Result:
    protocol = Protocol([[drive] for drive in drives], detector, method, seed, effort)
    return _Result([protocol.train(without=index) for index in range(len(drives))], []).on(drives)


def _score_table(
    path: Path, title: str, first: str, rows: Sequence[tuple[str, Score]], *extra: tuple[str, list[str]]
) -> None:
    header = [first, *(name for name, _ in describe(rows[0][1])), *(name for name, _ in extra)]
    cells = [
        [name, *(figure for _, figure in describe(score)), *(column[index] for _, column in extra)]
        for index, (name, score) in enumerate(rows)
    ]
    report_table(path, title, header, cells)


def _drive_table(path: Path, drives: Sequence[Drive], results: dict[str, _Result]) -> None:
    def ms(values_s: list[float]) -> str:
        return ", ".join(f"{1000 * value:.0f}" for value in values_s) or "missed"

    default = results[DEFAULT]
    rows = [
        [
            drive.name,
            ms(score.leads_s),
            ms(score.releases_s),
            score.false_alarms,
            f"{own.settings.rule.on:.3f}",
            "k = {k}, {muscle}".format(**knn.fitted.notes),
        ]
        for drive, score, own, knn in zip(
            drives, default.scores(), default.trained, results["knn"].trained, strict=True
        )
    ]
    header = ["left out", "lead, ms", "release, ms", "false alarms", "onset threshold", "k-NN's search chose"]
    report_table(path, "The default detector on each drive", header, rows)


def _fault_table(path: Path, drives: Sequence[Drive], default: _Result) -> None:
    rows = []
    for fault in FAULTS:
        waits_s, n_faults, n_onsets, false_alarms = [], 0, 0, 0
        for drive, trained, sound in zip(drives, default.trained, default.traces, strict=True):
            broken, starts_s = with_faults(drive, fault)
            trace = trained.trace(broken)
            onsets_s = trace.times_s[[start for start, _ in trace.brakings(trained.settings.rule)]]
            n_faults += len(starts_s)
            false_alarms += trace.events(trained.settings.rule).false_alarms
            for start_s in starts_s:
                during = (trace.times_s >= start_s) & (trace.times_s < start_s + FAULT_S)
                waits_s += (trace.times_s[during & sound.trusted & ~trace.trusted][:1] - start_s).tolist()
                n_onsets += sum(start_s <= onset_s < start_s + FAULT_S for onset_s in onsets_s)
        slowest_ms = f"{1000 * max(waits_s, default=np.nan):.0f}"
        rows.append([fault, f"{len(waits_s)} of {n_faults}", slowest_ms, n_onsets, false_alarms])
    header = ["fault", "gave unknown", "after at most, ms", "brakings begun in a fault", "false alarms"]
    report_table(path, f"The default detector, with faults of {FAULT_S:g} s", header, rows)


def _plot(path: Path, results: dict[str, _Result]) -> None:
    """Each line sweeps the onset threshold with hindsight, for as long as every press is found."""
    with report_figure(path, 7.5, 4.2) as figure:
        axes = figure.subplots()
        for name, result in results.items():
            swept = [
                Score.total(
                    trace.events(each.settings.rule.model_copy(update={"on": on}))
                    for each, trace in zip(result.trained, result.traces, strict=True)
                )
                for on in ON_LEVELS
            ]
            whole = [score for score in swept if score.found == score.presses]
            chosen = result.total()
            (line,) = axes.plot(
                [score.false_alarms for score in whole],
                [1000 * np.median(score.leads_s) for score in whole],
                label=f"{name} ({chosen.found} of {chosen.presses} found)",
            )
            if chosen.found:
                axes.plot(chosen.false_alarms, 1000 * np.median(chosen.leads_s), "o", color=line.get_color())
        axes.axhline(0, color="grey", linewidth=0.8)
        axes.set_xscale("symlog", linthresh=2)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xlim(left=-0.2)
        axes.set_xlabel(f"False alarms in {chosen.duration_s / 60:.0f} minutes")
        axes.set_ylabel("Median lead over the pedal, ms")
        axes.set_title("Dots: thresholds chosen without the drive. Lines: swept with hindsight.", fontsize=10)
        axes.grid(alpha=0.3)
        axes.legend(fontsize=8)
