"""Streams that are worked on together come out as they would alone, bit for bit."""

from functools import partial

import numpy as np
import pytest

from myoline.brake.detector import BrakeDetector
from myoline.brake.simulator import SimulatedDriver
from myoline.dsp.batching import Batcher, Stackable, batched
from myoline.methods.table import find_method
from myoline.models.cache import ModelCache
from myoline.models.model import Model
from myoline.reward.judge import Judge
from myoline.streaming.base import Setup
from myoline.streaming.drivers import AgentDriver, FilterDriver

N_SAMPLES = 2600
CHANNELS = SimulatedDriver().channels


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

    Batcher().together([partial(work, n, *stream) for n, stream in enumerate(streams)])
    assert sizes == [5, 7, 11] * 2
    assert results == {0: [8] * 2, 1: [16] * 3, 2: [30] * 7, 3: [32] * 11}


def test_a_stream_that_fails_in_a_stack_fails_alone():
    results = []

    def work(value):
        try:
            results.append(Totals(1, []).add(np.array([[value]])).item())
        except ValueError as error:
            results.append(str(error))

    Batcher().together([partial(work, value) for value in (1.0, np.nan, 3.0)])
    assert results == [1.0, "not a number", 3.0]


def cleaning(name, setup):
    method = find_method(name)
    agent, filter_driver = method.build_agent(setup), FilterDriver(method.build_filter(setup))
    agent_driver = agent and AgentDriver(agent)

    def step(samples):
        decisions = agent_driver.process(samples) if agent_driver else []
        cleaned = filter_driver.process(samples, None, decisions)
        return [cleaned.tobytes(), *((d.sample, d.actions.tolist(), d.found.tolist()) for d in decisions)]

    return step


def judging(setup):
    judge = Judge(setup, "auto")
    return lambda samples: [verdict.clean_probability.tobytes() for verdict in judge.process(samples)]


def braking(setup):
    detector = BrakeDetector(setup.models.get("brake"), setup.fs, CHANNELS, method="auto", clean_delay=63)
    return lambda samples: detector.process(samples, samples)


MIXED = [(1000, 1), (1000, 1), (1000, 5), (1000, 2), (1000, 3), (2048, 1), (2048, 4)]
WORK = {
    "auto": (partial(cleaning, "auto"), MIXED),
    "network": (partial(cleaning, "network"), MIXED),
    "hum": (partial(cleaning, "hum"), MIXED),
    "reward": (judging, MIXED),
    "brake": (braking, [(1000, 5)] * 7),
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
    together, runs_together = play(Batcher().together)
    assert all(alone)
    assert together == alone
    if name not in ("hum", "reward"):  # the first has no model, and the second batches only its features
        assert runs_together < 0.8 * runs_alone
