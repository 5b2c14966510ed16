"""The streams of a recorded run, from one pass over its file."""

from array import array
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import numpy as np

from myoline.brake.absence import asks_for_braking
from myoline.brake.events import State, Step, find_events
from myoline.cleaning.page.axis import Axis
from myoline.cleaning.sample import is_simulated
from myoline.errors import MyolineError
from myoline.io.markers import tidy_events
from myoline.io.run.container import RunReader
from myoline.io.run.reader import Outline, cut_short, part_of
from myoline.io.run.timeline import Timelines, placed
from myoline.scoring.losses import Losses
from myoline.timeline.clock import Clock
from myoline.timeline.gap import Gap
from myoline.timeline.timeline import MAX_GAPS
from myoline.viewer.lane import TILE, Lane, Spool
from myoline.viewer.review import Review, gap_in_words
from myoline.wire.decisions import brake_steps
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import unpack

_EARLIER_NO_MODEL = "The brake model for the simulated driver needs channels"  # as runs up to release 0.3 have it


class _Decisions:
    """The brake decisions of one stream id and epoch."""

    def __init__(self) -> None:
        self.known_at, self.states, self.probabilities = array("q"), array("b"), array("f")
        self.stop, self.reason = 0, ""

    def add(self, chunk: Chunk) -> None:
        hole = [(self.stop, State.UNKNOWN, 0.0)] if chunk.first_sample > self.stop else []
        for known_at, state, probability in hole + brake_steps(chunk):
            self.known_at.append(known_at)
            self.states.append(state)
            self.probabilities.append(probability)
        self.stop, reason = chunk.first_sample + chunk.n_samples, chunk.brake.reason
        if reason and chunk.kind == Chunk.DATA and asks_for_braking(chunk):
            self.reason = "" if reason.startswith(_EARLIER_NO_MODEL) else reason


class _Stream:
    def __init__(self, outline: Outline, spool: Spool) -> None:
        self.outline, self._spool, n_channels = outline, spool, len(outline.stream.channels)
        self._lanes = {name: Lane(n_channels, spool) for name in ("recorded", "cleaned", "truth")}
        self._pedal, self._losses, self._gaps = Lane(1, spool), Losses(), list[Gap]()
        self._n_gaps = 0

    def add(self, start: int, chunk: Chunk) -> None:
        self.outline.add(start, chunk)
        self._lanes["recorded"].put(*part_of(start, chunk, "input"))
        self._lanes["cleaned"].put(*part_of(start, chunk, "clean"))
        if self.outline.has_truth:
            self._lanes["truth"].put(*part_of(start, chunk, "truth"))
        if chunk.truth.pedal:
            self._pedal.put(start, unpack(chunk.truth.pedal, 1))
        for gap, is_new in self._losses.add([chunk], start):
            self._n_gaps += is_new
            if self._n_gaps <= MAX_GAPS:
                first = gap.sample if is_new else self._gaps.pop().sample
                self._gaps.append(Gap(first, gap.sample + gap.n_samples - first, gap.reason))

    def review(self, decided: list[tuple[int, _Decisions]]) -> Review:
        """`decided` holds each epoch's decisions, and what to add to their sample indices."""
        outline, timeline, stream = self.outline, self.outline.timeline(), self.outline.stream
        for lane in (*self._lanes.values(), self._pedal):
            lane.finish()
        lanes = {name: lane for name, lane in self._lanes.items() if name != "truth" or outline.has_truth}
        review = Review(Axis(timeline, has_breaks=False), list(stream.channels), outline.units, lanes)
        review.facts.append(f"Cleaned with method {', '.join(outline.methods) or 'unknown'} as the run went.")
        review.is_simulated = stream.simulated or is_simulated(stream.channels)
        review.events = tidy_events(outline.events(timeline.clock), stream.fs)
        review.gaps = [
            (gap.sample, gap.sample + gap.n_samples, gap_in_words(gap.n_samples, stream.fs, gap.reason))
            for gap in self._gaps
        ]
        if not outline.ended:
            review.notes.append(cut_short(outline.n_samples / stream.fs))
        if self._n_gaps > MAX_GAPS:
            review.notes.append(f"Only the first {MAX_GAPS:,} of {self._n_gaps:,} gaps are marked.")
        if any(any(own.states) for _, own in decided):
            self._add_braking(review, decided)
        else:
            review.notes += {f"The brake state was never known. {own.reason}" for _, own in decided if own.reason}
        if outline.has_pedal:
            review.brake_lanes["pedal"] = self._pedal
        return review

    def _add_braking(self, review: Review, decided: list[tuple[int, _Decisions]]) -> None:
        places, values = [np.array([-1])], [np.array([np.nan])]
        for shift, own in decided:
            steps = zip(own.known_at, own.states, own.probabilities, strict=True)
            # On a clock that counts samples, so that these are the very rows of events.csv.
            found = find_events((Step(at + shift, State(s), p) for at, s, p in steps), Clock.even(1), own.stop + shift)
            review.brakings += [
                (onset, release, f"{(release - onset) / review.axis.timeline.fs:.3f} s long, probability {peak:.2f}")
                for onset, release, peak in found
            ]
            places.append(np.append(np.subtract(own.known_at, 1), own.stop) + shift)
            values.append(np.append(np.where(own.states, own.probabilities, np.nan), np.nan))
        starts, held = np.maximum.accumulate(np.concatenate(places)), np.concatenate(values)
        lane = review.brake_lanes["probability"] = Lane(1, self._spool)
        for number in review.lanes["recorded"].stored:
            latest = np.searchsorted(starts, number * TILE + np.arange(TILE), side="right") - 1
            lane.put(number * TILE, held[None, latest])
        lane.finish()


def review_run(path: Path, spool: Spool, progress: Callable[[float], None]) -> dict[str, Review]:
    """By the streams' names, in their order."""
    reader, timelines, streams = RunReader(path), Timelines(), dict[str, _Stream]()
    decisions: dict[tuple[str, int], _Decisions] = defaultdict(_Decisions)
    for number, (service, chunk) in enumerate(reader):
        if service == "denoiser":
            for name, start, own in placed(path, timelines, chunk):
                if name not in streams:
                    streams[name] = _Stream(Outline(name, own.stream, timelines), spool)
                streams[name].add(start, own)
        elif service == "brake-classifier":
            decisions[chunk.stream.id, chunk.stream.epoch].add(chunk)
        if not number % 4096:
            progress(reader.whole_bytes / path.stat().st_size)
    decided = defaultdict(list)
    for key, own_decisions in decisions.items():
        if found := timelines.find(key):
            decided[found[0]].append((found[1], own_decisions))
    names = [name for name in sorted(streams) if streams[name].outline.n_samples]
    if not names:
        raise MyolineError(f"{path} holds no signal: the run ended before its first chunk. Record it again.")
    return {name: streams[name].review(sorted(decided[name], key=lambda pair: pair[0])) for name in names}
