"""What the page is told each time it asks."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import takewhile
from typing import Any

from myoline.cleaning.sample import is_simulated
from myoline.methods.table import METHODS
from myoline.noise.kinds import Contaminant, describe
from myoline.scoring.history import SCROLL_BACK_S, WINDOW_S
from myoline.scoring.snr import mean_db
from myoline.scoring.watch import Watch
from myoline_services.metrics import traces
from myoline_services.metrics.board import Board
from myoline_services.metrics.exposition import MAX_MODELS

CHANNELS_SHOWN = 8
_is_simulated = lru_cache(64)(is_simulated)


@dataclass(frozen=True)
class Wanted:
    stream: str = ""
    """Any other than a known id gives the first stream."""
    first_channel: int = 0
    token: str = ""
    """Names the traces that the page holds. If they are still those shown, it gets only the columns from `since` on."""
    since: int = 0
    details: bool = True
    """Whether to add what changes slowly: names, scores, spectra, latency and the services."""


def view(board: Board, wanted: Wanted, now: float) -> dict[str, Any]:
    with board.lock:
        streams = board.streams()
        watch = streams.get(wanted.stream) or next(iter(streams.values()), None)
        answer: dict[str, Any] = {"stream": None, "finished": board.has_finished()}
        if watch:
            answer["stream"] = _stream(watch, wanted, now, board.is_about_braking(watch, now))
        if wanted.details:
            answer["loops"], answer["out"] = board.settings.loop, str(board.settings.out or "")
            answer["streams"] = list(streams)
            answer["latency_s"] = board.latencies.latest_quantiles_s()
            answer["services"] = [
                {"name": name, "up": status is not None, "starting": not streams and name not in board.have_answered}
                | ({"problem": status.problem[:400], "models": status.models[:MAX_MODELS]} if status else {})
                for name, status in board.services.items()
                # Under --hold the launcher stops the recorder at the end, so that the run is closed.
                if not (name == "recorder" and status is None and board.settings.hold and answer["finished"])
            ]
        return answer


def _stream(watch: Watch, wanted: Wanted, now: float, is_about_braking: bool) -> dict[str, Any]:
    stream = watch.stream
    first = wanted.first_channel if wanted.first_channel < len(stream.channels) else 0
    rows, token = slice(first, first + CHANNELS_SHOWN), f"{stream.epoch}/{first}/{stream.id}"
    known = token == wanted.token
    envelopes = traces.envelopes(watch, rows, wanted.since if known else 0, now)
    actions = METHODS[watch.method].actions if watch.method in METHODS else ()
    answer = {
        "id": stream.id,
        "token": token,
        "traces": envelopes,
        "found": [describe(flags) for flags in watch.agent.found[rows]],
        "filters": [actions[a] if a < len(actions) else f"action {a}" for a in watch.agent.actions[rows]],
        "added": None if watch.agent.added is None else describe(watch.agent.added),
        "ended": watch.ended,
        "marks": _marks(watch),
        "brake": _brake(watch, envelopes["start"] * envelopes["column_s"], now) if is_about_braking else None,
    }
    if wanted.details or not known:
        answer["details"] = _details(watch, rows, now)
    return answer


def _marks(watch: Watch) -> dict[str, Any]:
    marks, shifts_s, fs = watch.marks, list(watch.marks.shifts_s), watch.stream.fs
    oldest = watch.position - watch.delay - SCROLL_BACK_S * fs
    return {
        "gaps": [(start / fs, stop / fs) for start, stop in marks.gaps if stop >= oldest],
        "trials": [sample / fs for sample in marks.trials if sample >= oldest],
        "shifts": _in_seconds(shifts_s[max(0, bisect(shifts_s, (oldest,)) - 1) :], fs),
    }


def _brake(watch: Watch, since_s: float, now: float) -> dict[str, Any]:
    brake, fs = watch.brake, watch.stream.fs
    state, reason = watch.brake_state(now)
    if watch.ended and brake.last and not brake.last.brake.model:  # why it never decided still matters
        reason = brake.last.brake.reason or reason
    newest_first = takewhile(lambda point: point[0] >= since_s * fs, reversed(brake.probabilities))
    return {
        "state": state.name.lower(),
        "reason": reason[:400],
        "states": _in_seconds(brake.states, fs),
        "pedal": _in_seconds(brake.pedal, fs),
        "probabilities": _in_seconds(newest_first, fs)[::-1],
        "until_s": (brake.last.first_sample + brake.last.n_samples) / fs if brake.last else 0,
    }


def _details(watch: Watch, rows: slice, now: float) -> dict[str, Any]:
    stream, totals = watch.stream, watch.totals
    snr, quality = watch.snr.recent(watch.position), watch.quality.recent(watch.position)
    estimates_db = watch.quality.snrs_db(watch.position)
    return {
        "fs": stream.fs,
        "channels": stream.channels[:],
        "units": stream.units[rows],
        "first_channel": rows.start,
        "channels_shown": CHANNELS_SHOWN,
        "window_s": WINDOW_S,
        "scroll_back_s": SCROLL_BACK_S,
        "total_s": stream.total_samples / stream.fs,
        "live": stream.live,
        "simulated": stream.simulated or _is_simulated(tuple(stream.channels)),
        "found": _commonest(watch.agent.found),
        "method": watch.method,
        "delay_s": watch.delay / stream.fs,
        "spectra": traces.spectra(watch, rows, now),
        "quality": None if quality is None else traces.plain(quality.round(3)),
        "estimated_snrs_db": [mean_db(side) for side in estimates_db],
        "channel_estimates_db": traces.plain(estimates_db[1, rows].round(1)),
        "snr_input_db": mean_db(snr.input_db) if snr else None,
        "snr_gain_db": mean_db(snr.gain_db) if snr else None,
        "channel_gains_db": traces.plain(snr.gain_db[rows].round(1)) if snr else [],
        "agent_accuracy": watch.agent.recent_accuracy(watch.position),
        "brake_accuracy": totals.brake_accuracy(),
        "brakings": totals.brakings,
        "gaps": totals.gaps,
        "lost_s": totals.lost_samples / stream.fs,
    }


def _commonest(found: list[int]) -> tuple[str, int] | None:
    """The noise that the agent names on the most channels, and on how many."""
    counts = Counter(kind for flags in found for kind in Contaminant if flags & kind)
    return next(((describe(kind), n) for kind, n in counts.most_common(1)), ("", 0) if found else None)


def _in_seconds(points: Iterable[tuple[int, float]], fs: float) -> list[tuple[float, float]]:
    return [(round(sample / fs, 4), round(float(value), 3) if value == value else 0.0) for sample, value in points]
