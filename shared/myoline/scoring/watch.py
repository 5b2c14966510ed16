"""All that is known of one epoch of one stream."""

import math
from itertools import pairwise

from myoline.brake.events import State
from myoline.scoring.agent_score import AgentScore
from myoline.scoring.brake_score import BrakeScore
from myoline.scoring.history import History
from myoline.scoring.losses import Losses
from myoline.scoring.quality import Quality
from myoline.scoring.snr import SnrScore
from myoline.scoring.totals import Totals
from myoline.wire.kinds import END, GAP
from myoline.wire.messages_pb2 import Chunk, Stream

SILENT = "the brake-classifier is silent"
ENDED = "the stream has ended"


class Watch:
    """`patience_s` is how old the last brake decision may be before the state is unknown. `now` is Unix time."""

    def __init__(self, stream: Stream, totals: Totals, patience_s: float) -> None:
        self.stream, self.totals = stream, totals
        self.agent = AgentScore(stream.fs, totals)
        self.snr = SnrScore(stream.fs, len(stream.channels))
        self.quality = Quality(stream.fs, totals)
        self.brake = BrakeScore(totals)
        self.history = History(stream.fs, len(stream.channels))
        self.position = 0
        """How many samples the denoiser has read."""
        self.method, self.delay, self.ended = "", 0, False
        self.clock_shift_s = 0.0
        """What the source's own clock reads, beyond a sample's index over the rate."""
        self._losses = Losses()
        self._patience_s = patience_s
        self._started = False
        self._decision_heard_at = 0.0

    def add(self, producer: str, chunks: list[Chunk], now: float) -> None:
        for run in _consecutive(chunks):
            if producer == "denoiser":
                self._add_signal(run, now)
            elif producer == "reward-classifier":
                self.quality.add(run)
            else:
                self.brake.add(run)
                self._decision_heard_at = now

    def lag_s(self, now: float) -> float | None:
        """The age of the newest sample that has a brake decision. It grows while the pipeline is stalled."""
        last = self.brake.last
        return None if last is None or self.ended else max(0.0, now - last.acquired_us * 1e-6)

    def brake_state(self, now: float) -> tuple[State, str]:
        """The state, and why if it is unknown."""
        last = self.brake.last
        if self.ended:
            return State.UNKNOWN, ENDED
        age_s = self.lag_s(now) if self.stream.live else now - self._decision_heard_at
        if last is None or age_s is None or age_s > self._patience_s:
            return State.UNKNOWN, SILENT
        if last.kind == GAP:
            return State.UNKNOWN, last.brake.reason or last.gap_reason
        return State(last.brake.state), last.brake.reason

    def _add_signal(self, chunks: list[Chunk], now: float) -> None:
        first, last, totals = chunks[0], chunks[-1], self.totals
        if self._started:
            totals.skipped_samples += max(0, first.first_sample - self.position)
        self._started, self.position = True, last.first_sample + last.n_samples
        self.ended = last.kind == END
        totals.samples += self.position - first.first_sample
        for gap, is_new in self._losses.add(chunks, first.first_sample):
            totals.gaps += is_new
            totals.lost_samples += gap.n_samples
            totals.samples -= gap.n_samples
        if last.HasField("clock_s") and math.isfinite(last.clock_s):
            self.clock_shift_s = last.clock_s - last.first_sample / self.stream.fs
        if last.cleaned.method:
            self.method, self.delay = last.cleaned.method[:64], last.cleaned.delay
        self.agent.add(chunks)
        self.snr.add(chunks)
        self.history.add(chunks, now)


def _consecutive(chunks: list[Chunk]) -> list[list[Chunk]]:
    """Cut the chunks wherever this service, as an observer, skipped some."""
    if chunks[-1].seq - chunks[0].seq == len(chunks) - 1:
        return [chunks]
    cuts = [i for i in range(1, len(chunks)) if chunks[i].seq != chunks[i - 1].seq + 1]
    return [chunks[begin:end] for begin, end in pairwise([0, *cuts, len(chunks)])]
