"""A file's blocks through a denoiser, while the judge and the report's traces look on."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from myoline.cleaning.findings import WatchedDenoiser
from myoline.cleaning.traces import Traces
from myoline.compiled.assistant import assisted
from myoline.dsp.threads import thread_count
from myoline.errors import MyolineError
from myoline.io.contents import Block
from myoline.io.gaps import without_filler
from myoline.io.survey import Survey
from myoline.reward.assessor import Assessor
from myoline.signals import Signal
from myoline.timeline.timeline import Piece

_SLOW_TO_COMPILE = "auto", "network"


@dataclass(frozen=True)
class _Onlookers:
    assessor: Assessor
    traces: Traces | None

    def begin(self, piece: Piece, delay: int) -> None:
        self.assessor.begin(delay)
        if self.traces:
            self.traces.begin(piece, delay)

    def add(self, samples: Signal, output: Signal) -> None:
        self.assessor.add(samples, output)
        if self.traces:
            self.traces.add(samples, output)

    def end(self) -> None:
        self.assessor.end()


def cleaned_blocks(
    found: Survey,
    denoiser: WatchedDenoiser,
    assessor: Assessor,
    references: list[int],
    traces: Traces | None,
    progress: Callable[[float], None],
    before: Callable[[Block], None],
) -> Iterator[Block]:
    """Yield the file's blocks with their EMG cleaned. Each waits until the filter's delay has passed.

    `before` is shown each block while it still holds the recorded samples.
    """
    taken, timeline = found.selection.taken, found.timeline
    waiting: deque[Block] = deque()

    def inputs() -> Iterator[Signal]:
        row = 0
        for block in _first_rows(found):
            before(block)
            waiting.append(block)
            values = block.values[taken + references]
            yield values if denoiser.is_exact else without_filler(values, found.dropouts, row)
            row += values.shape[1]

    ready: list[Signal] = []
    done = n_ready = 0
    wants_help = denoiser.method in _SLOW_TO_COMPILE and thread_count() > 1
    with assisted("myoline.denoiser:rehearse", denoiser.method) if wants_help else nullcontext():
        for rows in denoiser.cleaned_rows(timeline, inputs(), _Onlookers(assessor, traces)):
            ready.append(rows)
            n_ready += rows.shape[1]
            while waiting and (count := waiting[0].values.shape[1]) <= n_ready:
                block, joined = waiting.popleft(), np.hstack(ready) if len(ready) > 1 else ready[0]
                block.values[taken], ready = joined[:, :count], [joined[:, count:]]
                done, n_ready = done + count, n_ready - count
                progress(done / timeline.n_rows)
                yield block


def _first_rows(found: Survey) -> Iterator[Block]:
    """The rows that the survey counted, even if the file has grown since."""
    left = found.n_samples
    for block in found.selection.table.blocks():
        if block.values.shape[1] > left:
            cells = block.cells and partial(lambda whole, count, column: whole(column)[:count], block.cells, left)
            block = replace(block, values=block.values[:, :left], cells=cells)
        if block.values.shape[1]:
            left -= block.values.shape[1]
            yield block
        if not left:
            return
    if left:
        raise MyolineError(f"{found.selection.path.name} shrank while it was read. Clean it once it is finished.")
