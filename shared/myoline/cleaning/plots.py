"""The data that the report's script draws. Each kind has a limit, so a page is small however long its file."""

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from myoline.cleaning.page.axis import Axis
from myoline.cleaning.page.packing import pack, pack_places
from myoline.cleaning.traces import Traces
from myoline.methods.spans import Spans
from myoline.signals import Signal
from myoline.timeline.event import Event

if TYPE_CHECKING:
    from myoline.analysis.bursts import Burst

Chart = dict[str, Any]

MOST_EVENTS = 4000
_MOST_LABELS, _LABEL_CHARS = 150, 40
_MOST_BURSTS, _MOST_SPANS = 16_000, 2000
_RANGE_DB = 70


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: most - 1]}\u2026"


def series(kind: str, colour: str, *columns: ArrayLike, x: ArrayLike | None = None) -> dict[str, Any]:
    """A `line`, `dots`, or a `band` between two columns. Without `x` it runs evenly from edge to edge."""
    places = None if x is None else np.round(np.asarray(x, float), 3).tolist()
    return {"kind": kind, "colour": colour, "y": [pack(column) for column in columns], "x": places}


def chart(x: tuple[float, float], x_label: str, y_label: str, *parts: dict[str, Any], **more: Any) -> Chart:
    """`more` may hold `floor`, where the y axis starts, and `marks`, as pairs of an x and a label."""
    return {"x": [float(edge) for edge in x], "xLabel": x_label, "yLabel": y_label, "series": parts, **more}


def spectrum_charts(traces: Traces) -> list[Chart | None]:
    hz, density_db, charts = traces.spectra.hz, traces.spectra.density_db(), list[Chart | None]()
    density_db[:, 0] = np.nan  # the mean was taken off
    for pair in zip(*np.split(density_db, 2), strict=True):
        if len(hz) < 2 or np.isnan(pair).all():
            charts.append(None)
            continue
        before, after = np.maximum(pair, np.nanmax(pair[1] if np.isfinite(pair[1]).any() else pair) - _RANGE_DB)
        lines = series("line", "recorded", before), series("line", "cleaned", after)
        charts.append(chart((hz[0], hz[-1]), "Hz", "dB", *lines))
    return charts


def trace_data(
    traces: Traces, events: Sequence[Event], spans: Spans, bursts: "Sequence[Burst]"
) -> tuple[dict[str, Any], list[str]]:
    """Return it, and a sentence for each thing that did not fit."""
    axis, fs, notes = traces.axis, traces.axis.timeline.fs, list[str]()
    bounds = _burst_places(axis, bursts, traces.n_drawn)
    most = _MOST_BURSTS // traces.n_drawn
    if any(len(own) > most for own in bounds):
        notes.append(f"Where a channel has over {most:,} bursts, the closest are drawn as one. bursts.csv has each.")
    channels = [
        {
            "bins": [pack(np.column_stack(pair)) for pair in zip(traces.lows[:, i], traces.highs[:, i], strict=True)],
            "samples": [pack(row) for row in traces.close_up[:, i]],
            "bursts": pack_places(_joined(bounds[i], most)),
        }
        for i in range(traces.n_drawn)
    ]
    marks, labels = event_places(axis, events)
    if len(marks) > MOST_EVENTS:
        notes.append(f"Only the first {MOST_EVENTS:,} of {len(marks):,} events are drawn.")
    axis_entries, axis_notes = axis_data(axis)
    protected = axis.place(np.clip(np.reshape(sorted(spans), (-1, 2)) * fs, 0, axis.timeline.n_samples))
    return {
        **axis_entries,
        "binSamples": traces.bin_samples,
        "closeUp": [traces.close_up_first, traces.close_up.shape[2]],
        "channels": channels,
        "events": marks[:MOST_EVENTS],
        "labels": labels,
        "protected": pack_places(_joined(protected, _MOST_SPANS)),
    }, notes + axis_notes


def axis_data(axis: Axis, most_stretches: int = 1500) -> tuple[dict[str, Any], list[str]]:
    """Return it, and a sentence if the recording's clock did not fit."""
    fs, stretches = axis.timeline.fs, axis.stretches(most_stretches)
    note = "It has too many trials or gaps to show its own clock, so time is counted along the drawing."
    data = {"fs": fs, "length": axis.length, "stretches": stretches or [(0, axis.length, 0.0, 1 / fs, 0)]}
    return data, [] if stretches else [note]


def _burst_places(axis: Axis, bursts: "Sequence[Burst]", n_drawn: int) -> list[Signal]:
    clock, samples = axis.timeline.clock, [list[float]() for _ in range(n_drawn)]
    for burst in bursts:
        if burst.channel < n_drawn:
            first = clock.sample_at(burst.onset_s, burst.trial)
            samples[burst.channel] += first, first + burst.duration_s * axis.timeline.fs - 1
    return [axis.place(np.reshape(own, (-1, 2))) + np.array([0, 1]) for own in samples]


def _joined(bounds: Signal, most: int) -> Signal:
    """Close the shortest pauses between these starts and stops, until no more than `most` are left."""
    if len(bounds) <= most:
        return bounds
    stops = np.maximum.accumulate(bounds[:, 1])
    kept = np.sort(np.argsort(stops[:-1] - bounds[1:, 0], kind="stable")[: most - 1])
    return np.column_stack([bounds[np.append(0, kept + 1), 0], stops[np.append(kept, -1)]])


def event_places(axis: Axis, events: Sequence[Event]) -> tuple[list[tuple[float, int]], list[str]]:
    """Each event's place and the index of its label, in order; and the labels, the commonest first."""
    timeline = axis.timeline
    bounds = np.append(timeline.clock.trial_starts, timeline.n_samples)
    timed = ((event, timeline.sample_of(event), min(max(event.trial, 0), len(bounds) - 2)) for event in events)
    within = sorted(
        (float(np.clip(sample, bounds[trial], bounds[trial + 1] - 1)), event.label)
        for event, sample, trial in timed
        if bounds[trial] - 0.5 <= sample <= bounds[trial + 1] + 0.5
    )
    common = Counter(label for _, label in within[:MOST_EVENTS]).most_common()
    numbers = {label: number for number, (label, _) in enumerate(common[:_MOST_LABELS])}
    labels = [shortened(label, _LABEL_CHARS) for label in numbers] + ["other events"] * (len(common) > _MOST_LABELS)
    places = axis.place(np.array([sample for sample, _ in within])).round(1).tolist()
    return [(at, numbers.get(label, len(numbers))) for at, (_, label) in zip(places, within, strict=True)], labels
