"""The denoiser service."""

import numpy as np

from myoline.errors import MyolineError
from myoline.methods.input_checks import InputWatch
from myoline.methods.spans import Protection, parse_protection
from myoline.methods.table import PASS_THROUGH, find_method
from myoline.methods.trials import NOTICE_S, TrialDriver
from myoline.streaming.base import Setup
from myoline.wire.decisions import decisions_of
from myoline.wire.kinds import DATA, END
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import bridged_length, pack_each, reference_of, samples_of
from myoline.wire.validation import MAX_CHUNK_BYTES
from myoline_services.runtime.logs import Tally, log
from myoline_services.runtime.models import ModelKeeper
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.stage import Stage, Worker


class Cleaner(Worker):
    outlasts_gaps = True

    def __init__(self, first: Chunk, method: str, models: ModelKeeper, protect: Protection, tally: Tally) -> None:
        self._name, self._method, self._models = method, find_method(method), models
        stream = first.stream
        n_references = stream.n_references if self._method.takes_reference else 0
        setup = Setup(stream.fs, len(stream.channels), models.cache, n_references)
        self._driver = TrialDriver(self._method, setup, protect, first.first_sample)
        if 4 * setup.n_channels * self._driver.delay > 0.95 * MAX_CHUNK_BYTES:  # the end of the stream carries it all
            most = int(0.95 * MAX_CHUNK_BYTES / (4 * self._driver.delay))
            raise MyolineError(f"At this rate, method {method} streams at most {most} channels. Use `myoline clean`.")
        self._tally, self._channels = tally, list(stream.channels)
        self._watch = InputWatch(stream.fs, setup.n_channels, self._method.tracks_lines)

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        last, delay = chunks[-1], self._driver.delay
        ends = last.kind == END
        stops = ends or last.new_trial or bridged_length(last) < last.n_samples
        n_open = len(chunks) - (ends or last.new_trial)  # such a last chunk has the decisions that only an end settles
        decisions = decisions_of(chunks[:n_open], self._name)
        if any(max(decision.actions.tolist()) >= len(self._method.actions) for decision in decisions):
            raise MyolineError(f"The agent chose an action that method {self._name} does not have.")
        reference = reference_of(chunks) if self._method.takes_reference else None
        samples = samples_of(chunks)
        for chunk in chunks:
            for event in chunk.events or ():
                self._driver.mark(event.label, chunk.first_sample + event.offset)
        output = self._driver.process(samples, reference, decisions)
        if self._name != PASS_THROUGH:
            concerns = self._watch.add(samples, self._driver.has_filler)
            for concern, channels in concerns + (self._watch.finish() if ends else []):
                self._tally.note("doubtful_input", concern.about(channels, self._channels))
        if stops:
            output = np.hstack([output, self._driver.finish(decisions_of(chunks[n_open:], self._name))])
        lengths = [chunk.n_samples for chunk in chunks]
        if last.kind != DATA:
            lengths[-1] = delay if ends else min(lengths[-1], delay)
        for chunk, packed in zip(chunks, pack_each(output, lengths), strict=True):
            cleaned = chunk.cleaned
            cleaned.samples, cleaned.delay = packed, delay
            cleaned.method, cleaned.model = self._name, self._models.label
        if stops and not ends:  # a gap that is longer than the delay leaves nothing of the old filter's to come
            tail = output[:, sum(lengths) :][:, : max(0, delay - last.n_samples)]
            self._driver.restart(last.first_sample + last.n_samples, tail, last.new_trial)
        elif ends and self._driver.findings:
            for channel, found in zip(self._channels, self._driver.findings.describe(), strict=True):
                log.info("%s, %s: %s.", last.stream.id, channel, found)
        return chunks


def build(node: Node) -> Logic:
    method, models = node.settings.method, ModelKeeper(node.settings, node.tally)
    protect = parse_protection(node.settings.protect)
    if any(window.start_s < -NOTICE_S for window in protect.windows):
        raise MyolineError(f"In a stream, --protect reaches at most {NOTICE_S} s before an event. Use `myoline clean`.")
    trial = TrialDriver(find_method(method), Setup(1000.0, 1, models.cache), protect)
    trial.process(np.eye(1, 1000, 500, np.float32))  # loads the models and kernels before any chunk
    trial.finish()
    return Stage(node, lambda first: Cleaner(first, method, models, protect, node.tally), models)
