"""The viewer's page, and the points that its script asks for. It draws with the report's script."""

from collections.abc import Sequence

import numpy as np

from myoline.cleaning.page.render import render
from myoline.cleaning.plots import axis_data, event_places, shortened
from myoline.cleaning.report import duration_in_words, page_notes
from myoline.errors import MyolineError
from myoline.viewer.opened import Opened
from myoline.viewer.review import Review

MOST_POINTS, MOST_ROWS, _MOST_LEVEL = 8192, 32, 40
_MOST_STRETCHES = 20_000
_TITLES = {"recorded": "Recorded", "cleaned": "Cleaned", "truth": "Truth", "probability": "Brake", "pedal": "Pedal"}
_ASSETS = ("page/report.css", "viewer.css", "page/draw.js", "served.js", "page/traces.js", "moving.js")


def page(opened: Opened, number: int) -> str:
    review = opened.review(number)
    axis, timeline = review.axis, review.axis.timeline
    data, notes = axis_data(axis, _MOST_STRETCHES)
    events, labels = event_places(axis, review.events)
    lanes, brake_lanes = ({name: _TITLES[name] for name in own} for own in (review.lanes, review.brake_lanes))
    data |= {
        "key": opened.key,
        "stream": number,
        "lanes": list(lanes.items()),
        "brakeLanes": list(brake_lanes.items()),
        "events": events,
        "labels": labels,
        "gaps": [(start, stop, shortened(words, 200)) for start, stop, words in review.gaps],
        "brakings": review.brakings,
        "trials": axis.place(timeline.clock.trial_starts[1:]).tolist(),
        "mostPoints": MOST_POINTS,
        "mostRows": MOST_ROWS,
    }
    return render(
        __package__,
        "viewer.html",
        _ASSETS,
        "connect-src 'self'; img-src data:; ",
        opened=opened,
        review=review,
        lanes=lanes,
        duration=duration_in_words(float(axis.lengths.sum()) / timeline.fs),
        has_long_gaps=len(axis.lengths) > len(timeline.trials),
        notes=page_notes(review.notes + notes),
        data=data,
    )


def points(review: Review, rows: Sequence[int], level: int, first: int, count: int) -> bytes:
    """As float32: rows x lanes x (lowest, highest) x points. The row after the last channel has the brake's lanes."""
    n_channels = len(review.channels)
    if not (0 < len(rows) <= MOST_ROWS and all(0 <= row <= n_channels for row in rows)):
        raise MyolineError(f"Ask for 1 to {MOST_ROWS} rows, each from 0 to {n_channels}.")
    if not (0 < count <= MOST_POINTS and level <= _MOST_LEVEL and first << level < review.axis.length):
        raise MyolineError(f"Ask for 1 to {MOST_POINTS} points that begin within the recording.")
    ranges = [
        lane.ranges(row % n_channels, level, first, count)
        for row in rows
        for lane in (review.lanes if row < n_channels else review.brake_lanes).values()
    ]
    return np.array(ranges, "<f4").tobytes()
