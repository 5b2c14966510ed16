"""Streams that are worked on together come out as they would alone, bit for bit."""

import pickle
import pkgutil
from collections import defaultdict
from functools import partial
from importlib import import_module
from itertools import count

import numpy as np
import pytest

import myoline
from myoline.brake.detector import BrakeDetector
from myoline.brake.simulator import SimulatedDriver
from myoline.dsp import batching
from myoline.dsp.batching import Batcher, Stackable, batched
from myoline.methods.input_checks import InputWatch
from myoline.methods.table import find_method
from myoline.models.cache import ModelCache
from myoline.models.model import Model
from myoline.reward.judge import Judge
from myoline.streaming.base import Setup
from myoline.streaming.drivers import AgentDriver, FilterDriver

N_SAMPLES = 2600
CHANNELS = SimulatedDriver().channels


def never(message, error):
    raise AssertionError(message) from error


class Totals(Stackable):
    ROWS = ("total",)

    def __init__(self, n_rows, sizes, batch_key=0):
        self.total, self.sizes, self.batch_key = np.zeros(n_rows), sizes, batch_key

    @batched
    def add(self, values):
        self.sizes.append(len(values))
        self.total += values.sum(axis=1)
        if np.isnan(values).any():
            raise ValueError("not a number")
        return self.total.copy()


def test_only_calls_that_are_alike_are_stacked():
    sizes, results = [], {}
    streams = [(Totals(2, sizes), 4), (Totals(3, sizes), 4), (Totals(7, sizes), 5), (Totals(11, sizes, batch_key=1), 4)]

    def work(n, totals, width):
        for _ in range(2):
            results[n] = totals.add(np.full((len(totals.total), width), n + 1)).tolist()

    Batcher(never).together([partial(work, n, *stream) for n, stream in enumerate(streams)])
    assert sizes == [5, 7, 11] * 2
    assert results == {0: [8] * 2, 1: [16] * 3, 2: [30] * 7, 3: [32] * 11}


def test_a_stream_that_fails_in_a_stack_fails_alone_and_the_fallback_is_reported():
    results, reports = [], []

    def work(value):
        try:
            results.append(Totals(1, []).add(np.array([[value]])).item())
        except ValueError as error:
            results.append(str(error))

    Batcher(lambda *report: reports.append(report)).together([partial(work, value) for value in (1.0, np.nan, 3.0)])
    assert results == [1.0, "not a number", 3.0]
    ((message, error),) = reports
    assert "Totals.add failed on 3 streams" in message
    assert str(error) == "not a number"


def cleaning(name, setup):
    method = find_method(name)
    agent, filter_driver = method.build_agent(setup), FilterDriver(method.build_filter(setup))
    agent_driver, watch = agent and AgentDriver(agent), InputWatch(setup.fs, setup.n_channels, pulses=True)

    def step(samples):
        decisions = agent_driver.process(samples) if agent_driver else []
        cleaned = filter_driver.process(samples, None, decisions)
        concerns = str(watch.add(samples, filter_driver.has_filler))
        return [cleaned.tobytes(), concerns, *((d.sample, d.actions.tolist(), d.found.tolist()) for d in decisions)]

    return step


def braking(setup):
    detector = BrakeDetector(setup.models.get("brake"), setup.fs, CHANNELS, method="auto", clean_delay=63)
    return lambda samples: detector.process(samples, samples)


def judging(setup):
    judge, turns = Judge(setup, "auto"), count()

    def step(samples):
        if not next(turns):  # the first pieces differ in length, and segments are stacked only if they end together
            return []
        verdicts = judge.process(np.round(samples, -1), [], samples)
        return [np.array([v.clean_probability, v.snr_in_db, v.snr_out_db]).tobytes() for v in verdicts]

    return step


MIXED = [(1000, 1), (1000, 1), (1000, 5), (1000, 2), (1000, 3), (2048, 1), (2048, 4)]
WORK = {
    "auto": (partial(cleaning, "auto"), MIXED),
    "network": (partial(cleaning, "network"), MIXED),
    "hum": (partial(cleaning, "hum"), MIXED),
    "brake": (braking, [(1000, 5)] * 7),
    "judge": (judging, [(1000, 1), (1000, 4), (1000, 4), (1000, 3), (1000, 4), (1000, 4), (2048, 4)]),
}


def made_signal(seed, fs, n_channels):
    signal = SimulatedDriver(seed).read(N_SAMPLES)[0][:n_channels].astype(np.float32)
    signal += seed % 3 * signal.std() * np.sin(2 * np.pi * 50 * np.arange(N_SAMPLES) / fs, dtype=np.float32)
    if seed % 2:
        signal[0, 300 * seed : 300 * seed + 70] = np.nan if seed % 4 == 1 else 0
    return signal


@pytest.mark.parametrize("name", WORK)
def test_together_equals_alone(name, monkeypatch):
    (make, streams), models, runs, run = WORK[name], ModelCache(), [], Model.run
    monkeypatch.setattr(Model, "run", lambda *args: runs.append(1) or run(*args))
    # The streams start out of step, and some come in longer pieces.
    cuts = [range(7 * n, N_SAMPLES, 10 if n % 3 else 50) for n in range(len(streams))]
    pieces = [np.split(made_signal(n, *stream), cuts[n], axis=1) for n, stream in enumerate(streams)]

    def play(work_on):
        steps, outputs = [make(Setup(*stream, models)) for stream in streams], [[] for _ in streams]
        runs.clear()
        for turn in range(max(map(len, pieces))):
            due = [n for n in range(len(streams)) if turn < len(pieces[n])]
            work_on([lambda n=n, turn=turn: outputs[n].extend(steps[n](pieces[n][turn])) for n in due])
        return outputs, len(runs)

    alone, runs_alone = play(lambda tasks: [task() for task in tasks])
    together, runs_together = play(Batcher(never).together)
    assert all(alone)
    assert together == alone
    if name != "hum":  # it has no model
        assert runs_together < 0.8 * runs_alone


class Audit:
    """Watches each stacked call. What it uses outside `ROWS` must be alike in all its streams, and must not change."""

    def __init__(self, monkeypatch):
        self.faults, self.classes, self._used = set(), set(), None
        self._answers = batching._answers
        monkeypatch.setattr(batching, "_answers", self.answers)
        monkeypatch.setattr(Stackable, "__getattribute__", self._noting(object.__getattribute__), raising=False)
        monkeypatch.setattr(Stackable, "__setattr__", self._noting(object.__setattr__), raising=False)

    def _noting(self, access):
        def noted(owner, name, *value):
            if self._used is not None and name not in type(owner).ROWS:
                self._used[type(owner)].add(name)
                if value:
                    self.faults.add(f"{type(owner).__name__}.{name} is set")
            return access(owner, name, *value)

        return noted

    def answers(self, calls, on_fallback):
        if len(calls) == 1:
            return self._answers(calls, on_fallback)
        owners = [call.owner for call in calls]
        before, self._used = [dict(self._unstacked(owner)) for owner in owners], defaultdict(set)
        answers = self._answers(calls, on_fallback)
        used, self._used = self._used, None
        for key, value in self._unstacked(owners[0]):
            if key[2] in used[key[1]] and value != before[0][key]:
                self.faults.add(f"{key[1].__name__}.{key[2]} changes")
            if key[2] in used[key[1]] and any(other[key] != before[0][key] for other in before):
                self.faults.add(f"{key[1].__name__}.{key[2]} differs")
        return answers

    def _unstacked(self, owner, path=()):
        self.classes |= set(type(owner).__mro__)
        for name, value in vars(owner).items():
            if name not in owner.ROWS:
                yield (path, type(owner), name), fingerprint(value)
            elif isinstance(value, Stackable):
                yield from self._unstacked(value, (*path, name))


def fingerprint(value):
    if isinstance(value, Setup):  # a stack has more channels than any of its streams
        return value.fs, id(value.models)
    try:
        return pickle.dumps(value)
    except (TypeError, AttributeError, pickle.PicklingError):  # a model, which streams share
        return id(value)


def stackable_classes():
    for module in pkgutil.walk_packages(myoline.__path__, "myoline."):
        if not module.name.startswith(("myoline.studies", "myoline.training", "myoline.io")):
            import_module(module.name)
    found, new = set(), {Stackable}
    while new := {child for parent in new for child in parent.__subclasses__()}:
        found |= new
    return {cls for cls in found if cls.__module__.startswith("myoline.")}


def test_every_batched_class_stacks_all_of_its_state(monkeypatch):
    audit, models = Audit(monkeypatch), ModelCache()
    for make, streams in WORK.values():
        steps = [make(Setup(*stream, models)) for stream in streams[:3]]
        signals = [made_signal(n, *stream) for n, stream in enumerate(streams[:3])]
        for n, (step, signal) in enumerate(zip(steps, signals, strict=True)):
            step(signal[:, : 320 * (n + 1)])  # out of step, so that counters differ too
        for start in range(1300, 2300, 250):
            parts = [signal[:, start : start + 250] for signal in signals]
            Batcher(never).together([partial(step, part) for step, part in zip(steps, parts, strict=True)])
    assert audit.faults == set()
    assert stackable_classes() - audit.classes == set()


def test_the_audit_finds_state_that_is_left_out(monkeypatch):
    class Leaky(Stackable):
        ROWS, batch_key = (), 0

        def __init__(self, gain):
            self.gain, self.peak, self.calls = gain, np.zeros(1), 0

        @batched
        def scale(self, values):
            self.peak[:], self.calls = values.max(), self.calls + 1
            return values * self.gain

    audit = Audit(monkeypatch)
    Batcher(never).together([partial(Leaky(gain).scale, np.ones((1, 4))) for gain in (1, 2)])
    assert audit.faults == {"Leaky.gain differs", "Leaky.peak changes", "Leaky.calls is set"}
