"""What a run adds up to: its brakings and its summary."""

import json
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from myoline.atomic import atomic_path
from myoline.brake.events import Event, State, Step, find_events
from myoline.io.run.timeline import Timelines
from myoline.scoring.losses import Losses
from myoline.wire.decisions import brake_steps
from myoline.wire.messages_pb2 import Chunk

FORMAT_VERSION = 1
_MAX_GAPS_LISTED = 1000


@dataclass
class _Braking:
    """Of one stream id and epoch."""

    steps: list[Step] = field(default_factory=list)
    """Only those that can begin, raise or end an event."""
    stop: int = 0
    n_released: int = 0
    unknown: Counter[str] = field(default_factory=Counter)
    latencies_ms: Counter[float] = field(default_factory=Counter)

    @property
    def is_on(self) -> bool:
        return bool(self.steps) and self.steps[-1].state == State.BRAKE

    def add(self, chunk: Chunk) -> None:
        if chunk.first_sample > self.stop:
            self._step(self.stop, State.UNKNOWN, 0.0)
        for step in brake_steps(chunk):
            self._step(*step)
        self.stop = chunk.first_sample + chunk.n_samples
        if chunk.kind == Chunk.END:
            self._step(self.stop, State.UNKNOWN, 0.0)
        if chunk.n_samples and (chunk.brake.state == State.UNKNOWN or chunk.kind == Chunk.GAP):
            self.unknown[chunk.brake.reason or chunk.gap_reason] += chunk.n_samples
        if chunk.timings:
            self.latencies_ms[float(f"{chunk.timings[-1].age_s * 1000:.2g}")] += 1

    def _step(self, known_at: int, state: int, probability: float) -> None:
        braking = self.is_on
        if (state == State.BRAKE) != braking or (braking and probability > self.steps[-1].probability):
            self.steps.append(Step(known_at, State(state), probability))
            self.n_released += braking and state != State.BRAKE


class Summary:
    def __init__(self) -> None:
        self._timelines = Timelines()
        self._streams: dict[str, dict[str, Any]] = {}
        self._braking: dict[tuple[str, int], _Braking] = defaultdict(_Braking)
        self._losses: dict[str, Losses] = defaultdict(Losses)
        self._models: set[str] = set()

    def add(self, service: str, chunk: Chunk) -> None:
        if service == "denoiser":
            self._add_signal(chunk)
            self._models.update((chunk.choice.model, chunk.cleaned.model))
        elif service == "brake-classifier":
            self._braking[chunk.stream.id, chunk.stream.epoch].add(chunk)
            self._models.add(chunk.brake.model)
        else:
            self._models.add(chunk.reward.model)

    def events(self, released_only: bool = False) -> dict[str, list[Event]]:
        """The brakings of each stream. One that is still going ends with the last sample, or is left out."""
        events: dict[str, list[Event]] = {name: [] for name in sorted(self._streams)}
        going = self._newest_epochs() if released_only else set()
        for key, braking in self._braking.items():
            if found := self._timelines.find(key):
                name, shift = found
                steps = [step._replace(known_at=step.known_at + shift) for step in braking.steps]
                if key in going:  # times are certain only as far as the denoiser's chunks, which carry the clock
                    n_timed = self._streams[name]["samples"]
                    while steps and (steps[-1].state == State.BRAKE or steps[-1].known_at > n_timed):
                        steps.pop()
                events[name] += find_events(steps, self._timelines.clock(name), braking.stop + shift)
        return events

    def progress(self) -> tuple[int, int]:
        """How many streams there are, and how many brakings have been released. This is cheap, unlike `events`."""
        going = self._newest_epochs()
        counts = (one.n_released + (one.is_on and key not in going) for key, one in self._braking.items())
        return len(self._streams), sum(counts)

    def write(self, folder: Path) -> None:
        """Write summary.json."""
        events = self.events()
        unknown: dict[str, Counter[str]] = defaultdict(Counter)
        latencies_ms: Counter[float] = Counter()
        for key, braking in self._braking.items():
            if found := self._timelines.find(key):
                unknown[found[0]] += braking.unknown
                latencies_ms += braking.latencies_ms
        summary = {
            "format_version": FORMAT_VERSION,
            "streams": {
                name: self._streams[name] | {"brakings": len(found), "brake_unknown_samples": unknown[name]}
                for name, found in events.items()
            },
            "models": sorted({label for labels in self._models for label in labels.split(",") if label}),
            "latency_ms": {"median": _quantile(latencies_ms, 0.5), "p99": _quantile(latencies_ms, 0.99)},
        }
        with atomic_path(folder / "summary.json") as draft:
            draft.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")

    def _newest_epochs(self) -> set[tuple[str, int]]:
        """A source that restarts never ends its old epoch."""
        return set({key[0]: key for key in self._braking}.values())

    def _add_signal(self, chunk: Chunk) -> None:
        name, start, hole = self._timelines.place(chunk)
        if name not in self._streams:
            stream = chunk.stream
            self._streams[name] = {"fs": stream.fs, "channels": list(stream.channels), "live": stream.live}
            self._streams[name] |= {"simulated": stream.simulated, "lost_samples": 0, "n_gaps": 0, "gaps": []}
        entry = self._streams[name]
        entry["samples"], entry["ended"] = start + chunk.n_samples, chunk.kind == Chunk.END
        if chunk.cleaned.method:
            entry["method"], entry["delay_samples"] = chunk.cleaned.method, chunk.cleaned.delay
        losses = self._losses[name]
        gaps = [*(losses.add([hole], hole.first_sample) if hole else ()), *losses.add([chunk], start)]
        for gap, is_new in gaps:
            entry["lost_samples"] += gap.n_samples
            entry["n_gaps"] += is_new
            if entry["n_gaps"] > _MAX_GAPS_LISTED:
                continue
            if is_new:
                entry["gaps"].append({"sample": gap.sample, "n_samples": 0, "reason": gap.reason})
            entry["gaps"][-1]["n_samples"] += gap.n_samples


def _quantile(counts: Counter[float], share: float) -> float | None:
    left = share * counts.total()
    for value in sorted(counts):
        left -= counts[value]
        if left <= 0:
            return value
    return None
