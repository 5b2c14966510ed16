"""One self-contained page about the cleaning of a file."""

from importlib import metadata
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from myoline.atomic import atomic_path
from myoline.cleaning.job import Outcome
from myoline.cleaning.plots import AFTER, BEFORE, channel_image
from myoline.cleaning.traces import Traces
from myoline.dsp.indices import INDICES, indices
from myoline.io.survey import Survey

MAX_PLOTS = 64


def write_report(path: Path, found: Survey, method: str, outcome: Outcome, traces: Traces) -> None:
    spectrum, count = traces.spectrum(), len(outcome.channels)
    scores = np.full((2 * count, len(INDICES)), np.nan) if spectrum is None else indices(spectrum)
    channels = [
        {
            "name": name,
            "unit": found.selection.table.columns[found.selection.taken[i]].unit,
            "finding": outcome.findings[i],
            "faults": outcome.faults[i],
            "scores": [
                (_figure(before), _figure(after)) for before, after in zip(scores[i], scores[count + i], strict=True)
            ],
            "image": channel_image(traces, spectrum, i) if i < MAX_PLOTS and outcome.n_samples > 1 else None,
        }
        for i, name in enumerate(outcome.channels)
    ]
    pages = Environment(loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined)
    page = pages.get_template("report.html").render(
        name=found.selection.path.name,
        format=found.selection.contents.format,
        rate_source=found.rate.source,
        method=method,
        outcome=outcome,
        channels=channels,
        has_agent=any(finding.actions for finding in outcome.findings),
        names_noise=any(finding.contaminants for finding in outcome.findings),
        indices=INDICES,
        max_plots=MAX_PLOTS,
        colours=(BEFORE, AFTER),
        version=metadata.version("myoline"),
    )
    with atomic_path(path) as draft:
        draft.write_text(page, encoding="utf-8", errors="replace")


def _figure(value: float) -> str:
    return f"{value:.1f}" if np.isfinite(value) else "-"
