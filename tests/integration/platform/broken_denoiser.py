"""A denoiser with one fault, named by the first argument."""

import os
import sys

from myoline_services.api import Worker, run_stage
from myoline_services.runtime.outlet import Outlet
from myoline_services.runtime.sequencer import Sequencer
from myoline_services.runtime.stage import Stage

fault = sys.argv[1]


class Copier(Worker):
    def process(self, chunks):
        for chunk in chunks:
            if fault == "chokes on one stream" and chunk.stream.id == "first":
                raise ZeroDivisionError("this stream is cursed")
            chunk.cleaned.samples = chunk.samples[:-4] if fault == "short output" else chunk.samples
            if fault == "overwrites its input":
                chunk.samples = bytes(len(chunk.samples))
        return chunks


def ignore_credit(self, session, request, now, update=Outlet._update):
    request.credit = 1000
    update(self, session, request, now)


def forget_what_was_sent(self, now, flush=Outlet.flush):
    flush(self, now)
    for key, log in self.logs.items():  # once all have had them, or a slow consumer would miss them the first time
        if log.base == 0 and min((session.cursors.get(key, 0) for session in self._sessions), default=0) >= 50:
            del log.entries[:5], log._starts[:5]
            log.base = 5


patches = {
    "ignores credit": (Outlet, "_update", ignore_credit),
    "keeps no log": (Outlet, "flush", forget_what_was_sent),
    "acknowledges at once": (Stage, "acked", lambda self, producer, key, received: received),
    "never acknowledges": (Stage, "acked", lambda *_: 0),
    "dies on garbage": (Sequencer, "_refuse", lambda *_: os._exit(3)),
}
if fault in patches:
    setattr(*patches[fault])
if fault == "cannot restart":
    open(sys.argv[2], "x").close()  # noqa: PTH123
run_stage("denoiser", lambda first: Copier())
