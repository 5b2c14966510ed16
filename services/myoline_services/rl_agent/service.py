"""The rl-agent service."""

import numpy as np

from myoline.errors import MyolineError, import_extra
from myoline.methods.table import find_method
from myoline.streaming.base import Agent, Setup
from myoline.streaming.drivers import AgentDriver, shifted
from myoline.wire.decisions import attach, chunk_at
from myoline.wire.kinds import DATA, END
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import bridged_length, samples_of
from myoline_services.runtime.models import ModelKeeper
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.stage import Stage, Worker


class Chooser(Worker):
    def __init__(
        self, first: Chunk, agent: Agent | None, method: str, models: ModelKeeper, learns: bool = False
    ) -> None:
        self._method, self._models = method, models
        self._agent_driver = AgentDriver(agent, first.first_sample) if agent else None
        self._trial_start, self.outlasts_gaps = 0, not learns
        self._unread: list[Chunk] = []

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        for chunk in chunks:
            choice = chunk.choice
            choice.method, choice.model = self._method, self._models.label
        if self._agent_driver:
            self._choose(self._agent_driver, chunks)
        return chunks

    def _choose(self, agent_driver: AgentDriver, chunks: list[Chunk]) -> None:
        """Chunks go on at once, but the agent reads them only when they complete a period."""
        self._unread += chunks
        last, period = chunks[-1], agent_driver.agent.period
        start, stop = chunks[0].first_sample - self._trial_start, last.first_sample + last.n_samples - self._trial_start
        if last.kind == DATA and start // period == stop // period:
            return
        unread, self._unread = self._unread, []
        for decision in shifted(agent_driver.process(samples_of(unread)), self._trial_start):
            attach(decision, chunk_at(chunks, decision.known_at))
        # One that learns keeps its agent through trials, since rewards must find the agent that earned them.
        restarts = self.outlasts_gaps and (last.new_trial or bridged_length(last) < last.n_samples)
        if last.kind == END or restarts:
            for decision in shifted(agent_driver.finish(), self._trial_start):
                attach(decision, last)
        if restarts and (agent := find_method(self._method).build_agent(agent_driver.agent.setup)):
            self._trial_start = last.first_sample if last.new_trial else self._trial_start
            self._agent_driver = AgentDriver(agent, last.first_sample + last.n_samples - self._trial_start)


def build(node: Node) -> Logic:
    method, models = node.settings.method, ModelKeeper(node.settings, node.tally)
    if agent := find_method(method).build_agent(Setup(1000.0, 1, models.cache)):
        AgentDriver(agent).process(np.eye(1, 1000, 500, np.float32))  # loads the models and kernels before any chunk
    if node.settings.learn:
        return _learning(node, models)

    def chooser(first: Chunk) -> Chooser:
        setup = Setup(first.stream.fs, len(first.stream.channels), models.cache)
        return Chooser(first, find_method(method).build_agent(setup), method, models)

    return Stage(node, chooser, models)


def _learning(node: Node, models: ModelKeeper) -> Logic:
    method = node.settings.method
    if method != "supdqn":
        raise MyolineError(f"Method {method!r} cannot learn online. Add --method supdqn, or leave out --learn.")
    if "reward-classifier" not in node.settings.running():
        raise MyolineError("--learn needs the rewards of the reward-classifier. Add it to --services.")
    import_extra("torch", "train", "Online learning")
    from myoline_services.rl_agent.learning import LearningStage

    return LearningStage(node, models, lambda first, agent: Chooser(first, agent, method, models, learns=True))
