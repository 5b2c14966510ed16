"""One self-contained page about a file, for `clean --report` and for `analyse`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from myoline.atomic import atomic_path
from myoline.cleaning.facts import Facts, write_facts
from myoline.cleaning.job import Outcome
from myoline.cleaning.methods_text import methods_text
from myoline.cleaning.page.render import render
from myoline.cleaning.plots import Chart, shortened, spectrum_charts, trace_data
from myoline.cleaning.sample import is_simulated
from myoline.cleaning.traces import Traces
from myoline.io.contents import listed
from myoline.io.survey import Survey
from myoline.methods.spans import Spans
from myoline.reward.estimates import GOOD_DB, is_poor, shares_in_words, snr_in_words

if TYPE_CHECKING:
    from myoline.analysis.bursts import Burst

_NAME_CHARS, _UNIT_CHARS, _NOTE_CHARS, _MOST_NOTES = 80, 16, 800, 30
_FOR_PYTHON = ", and `trials` has their slices"  # of no use to the reader of a page


@dataclass(frozen=True)
class Section:
    """A table with a row for each channel, or a chart for each, or both."""

    id: str
    title: str
    explanation: str
    columns: dict[str, list[str]] = field(default_factory=dict)
    charts: Sequence[Chart | None] = ()
    key: dict[str, str] = field(default_factory=dict)
    """What each colour of the charts means."""


def write_report(
    path: Path,
    found: Survey,
    outcome: Outcome,
    facts: Facts,
    traces: Traces,
    spans: Spans,
    bursts: "Sequence[Burst]" = (),
    results: Sequence[Section] = (),
) -> None:
    """Write the page, and the facts beside it."""
    spectra = Section(
        "spectra",
        "Spectra",
        "Power density over the whole recording. Hum shows as sharp lines, and drift and motion as a rise below 20 Hz. "
        "Where the two curves meet, nothing was taken out.",
        charts=spectrum_charts(traces),
        key={"recorded": "Recorded", "cleaned": "Cleaned"},
    )
    sections, channels = [*results, spectra], _channels(found, outcome, traces)
    data, left_out = trace_data(traces, found.events, spans, bursts)
    data["charts"] = {section.id: section.charts[: traces.n_drawn] for section in sections}
    if traces.n_drawn < len(channels):
        left_out.append(f"Only the first {traces.n_drawn} channels are drawn. Choose others with --channels.")
    page = render(
        __package__,
        "report.html",
        ["page/report.css", "page/draw.js", "page/packed.js", "page/traces.js"],
        facts=facts,
        found=found,
        is_simulated=is_simulated(outcome.channels),
        duration=duration_in_words(float(traces.axis.lengths.sum()) / found.fs),
        has_long_gaps=len(traces.axis.lengths) > len(found.timeline.trials),
        notes=page_notes(outcome.notes),
        passed_over=listed([shortened(name, _NAME_CHARS) for name in outcome.passed_over], 4),
        channels=channels,
        n_drawn=traces.n_drawn,
        good_db=GOOD_DB,
        has_bursts=bool(bursts),
        sections=sections,
        left_out=left_out,
        methods=methods_text(facts),
        data=data,
    )
    with atomic_path(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace", newline="")
    write_facts(path, facts)


def page_notes(notes: Sequence[str]) -> list[str]:
    """Warnings, as many and as long as a page has room for."""
    shown = [shortened(note.replace(_FOR_PYTHON, ""), _NOTE_CHARS) for note in notes[:_MOST_NOTES]]
    return shown + [f"And {len(notes) - _MOST_NOTES} more."] * (len(notes) > _MOST_NOTES)


def _channels(found: Survey, outcome: Outcome, traces: Traces) -> list[dict[str, Any]]:
    channels = []
    for i, (estimate, share) in enumerate(zip(outcome.estimates, traces.removed_share(), strict=True)):
        is_judged = math.isfinite(estimate["snr_in_db"] + estimate["snr_out_db"])
        snr_db = (estimate["snr_in_db"], estimate["snr_out_db"]) if is_judged else ()
        channels.append(
            {
                "name": shortened(outcome.channels[i], _NAME_CHARS),
                "unit": shortened(found.selection.table.columns[found.selection.taken[i]].unit, _UNIT_CHARS),
                "faults": outcome.faults[i],
                "is_poor": is_poor(estimate),
                "snr": [snr_in_words(value).replace("-", "\u2212") for value in snr_db],
                "noise": (shares_in_words(estimate) or "little noise") if is_judged else "",
                "removed": _share_in_words(share),
                "finding": outcome.findings[i],
            }
        )
    return channels


def _share_in_words(share: float) -> str:
    """Neither all nor nothing, unless it was."""
    if math.isnan(share) or share <= -0.005:
        return "" if math.isnan(share) else f"{-share:.0%} added"
    if abs(share) < 1e-9:
        return "none"
    return "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"


def duration_in_words(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
