"""A service that answers each chunk with one chunk, through a worker for each stream."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING

from myoline.dsp.batching import Batcher
from myoline.errors import MyolineError
from myoline.wire.kinds import DATA, END
from myoline.wire.messages_pb2 import Chunk, Request, Status
from myoline.wire.samples import bridged_length, emptied
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.sequencer import Batches
from myoline_services.runtime.stream_log import Key, StreamLog

if TYPE_CHECKING:
    from myoline_services.runtime.models import ModelKeeper

_PROBLEM_LINGERS_S = 10.0


class Worker:
    """The state of one stream in one stage. Subclass it, and give `run_stage` a function that makes one.

    That function is called with the first chunk that the worker will be given.

    Examples
    --------
    >>> from myoline_services.api import Chunk, Worker, pack
    >>> class Copier(Worker):
    ...     def process(self, chunks):
    ...         for chunk in chunks:
    ...             chunk.cleaned.samples = chunk.samples
    ...         return chunks
    >>> (done,) = Copier().process([Chunk(n_samples=2, samples=pack([[1, 2]]))])
    >>> done.cleaned.samples == done.samples
    True
    """

    outlasts_gaps = False
    """Whether it starts afresh by itself after a gap that is too long to bridge. If not, it is made anew."""

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        """Fill in the stage's field of each chunk.

        Parameters
        ----------
        chunks : list of Chunk
            The stream's next chunks, in order. Only the last can be a gap or the end.

        Returns
        -------
        list of Chunk
            The same chunks, in order. A worker may keep some back until a later call, for under a second of signal
            and never past a gap or the end.
        """
        return chunks


@dataclass(slots=True)
class _Lane:
    log: StreamLog
    worker: Worker | None = None
    next_seq: int = -1
    held: list[Chunk] = field(default_factory=list)


class Stage(Logic):
    def __init__(self, node: Node, make_worker: Callable[[Chunk], Worker], models: "ModelKeeper | None" = None) -> None:
        super().__init__(node)
        self._make_worker, self._models = make_worker, models
        self._lanes: dict[Key, _Lane] = {}
        self._batcher = Batcher(lambda message, error: node.tally.note("batch_fallback", message, error=error))
        self._problem, self._problem_at = "", 0.0
        self.tick(0.0)

    def receive_all(self, producer: str, batches: Batches) -> None:
        if self._models and len(batches) > 1:  # only the stages that run models have anything to batch
            self._batcher.together([partial(self.receive, producer, *batch) for batch in batches.items()])
        else:
            for key in batches:
                self.receive(producer, key, batches[key])

    def receive(self, producer: str, key: Key, chunks: list[Chunk]) -> None:
        lane = self._lanes.get(key) or self._lanes.setdefault(key, _Lane(self.node.outlet.open(chunks[0].stream)))
        run: list[Chunk] = []
        for chunk in chunks:
            seq = chunk.seq
            if seq != lane.next_seq:  # the first chunk, or an observer's skip
                self._work(lane, run)
                run, lane.worker, lane.held = [], None, []
            run.append(chunk)
            lane.next_seq = seq + 1
            if chunk.kind != DATA:
                self._work(lane, run)
                run = []
                outlasts = lane.worker is not None and lane.worker.outlasts_gaps
                if chunk.kind == END or (bridged_length(chunk) < chunk.n_samples and not outlasts):
                    lane.worker = None
        self._work(lane, run)

    def _work(self, lane: _Lane, run: list[Chunk]) -> None:
        if not run:
            return
        owed = lane.held + run
        try:
            if lane.worker is None:
                lane.worker = self._make_worker(run[0])
            done = lane.worker.process(run)
            if done is not run and [chunk.seq for chunk in done] != [chunk.seq for chunk in owed[: len(done)]]:
                raise MyolineError("Its worker must return the chunks that it was given, in order.")
        except Exception as error:  # one bad stream must not take the others down
            lane.worker, done = None, self._fail(owed, error)
        self.node.outlet.publish(lane.log, done)
        lane.held = owed[len(done) :]

    def _fail(self, chunks: list[Chunk], error: Exception) -> list[Chunk]:
        cause = str(error) if isinstance(error, MyolineError) else f"{type(error).__name__}: {error}"
        self._problem = f"{self.node.name} cannot process stream {chunks[0].stream.id!r}. {cause}"
        self._problem_at = time.monotonic()
        self.node.tally.note("failed", self._problem, len(chunks), None if isinstance(error, MyolineError) else error)
        return [emptied(chunk, chunk.first_sample, chunk.n_samples, self._problem[:300]) for chunk in chunks]

    def acked(self, producer: str, key: Key, received: int) -> int:
        return self._lanes[key].log.watermark if key in self._lanes else 0

    def tick(self, now: float) -> None:
        if self._models:
            self._models.swap()

    def forget(self, key: Key) -> None:
        self._lanes.pop(key, None)

    def report(self, status: Status, request: Request) -> None:
        if self._problem and time.monotonic() - self._problem_at < _PROBLEM_LINGERS_S:
            status.problem = self._problem
        if self._models:
            self._models.report(status)
