"""All that is known of one epoch of one stream."""

from itertools import pairwise

from myoline.brake.absence import asks_for_braking
from myoline.brake.events import State
from myoline.scoring.agent_score import AgentScore
from myoline.scoring.brake_score import BrakeScore
from myoline.scoring.history import History
from myoline.scoring.losses import Losses
from myoline.scoring.marks import Marks
from myoline.scoring.quality import Quality
from myoline.scoring.snr import SnrScore
from myoline.scoring.totals import Totals
from myoline.wire.kinds import END, GAP
from myoline.wire.messages_pb2 import Chunk, Stream

SILENT = "the brake-classifier is silent"
ENDED = "the stream has ended"
_FIRST_ANSWER_S = 3.0  # for it to set up its model


class Watch:
    """`patience_s` is how old the last brake decision may be before the state is unknown. `now` is Unix time.

    A stream that `is_held` keeps its history for a page that has yet to be opened.
    """

    def __init__(self, stream: Stream, totals: Totals, patience_s: float, is_held: bool = False) -> None:
        self.stream, self.totals = stream, totals
        self.agent = AgentScore(stream.fs, totals)
        self.snr = SnrScore(stream.fs, len(stream.channels))
        self.quality = Quality(stream.fs, totals)
        self.brake = BrakeScore(totals)
        self.history = History(stream.fs, len(stream.channels), is_held)
        self.marks = Marks(stream.fs)
        self.position = 0
        """How many samples the denoiser has read."""
        self.method, self.delay, self.ended = "", 0, False
        self.is_about_braking = False
        """Whether a brake model has been in use, or the user has asked for one."""
        self._losses = Losses()
        self._patience_s = patience_s
        self._started_at: float | None = None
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
                self.is_about_braking = self.is_about_braking or any(map(asks_for_braking, (run[0], run[-1])))

    def lacks_decisions(self, now: float) -> bool:
        """Whether the brake-classifier's first answer is long overdue."""
        waited_s = 0.0 if self._started_at is None else now - self._started_at
        return self.brake.last is None and waited_s > self._patience_s + _FIRST_ANSWER_S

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
        if self._started_at is None:
            self._started_at = now
        else:
            totals.skipped_samples += max(0, first.first_sample - self.position)
        self.position = last.first_sample + last.n_samples
        self.ended = last.kind == END
        totals.samples += self.position - first.first_sample
        for gap, is_new in self._losses.add(chunks, first.first_sample):
            totals.gaps += is_new
            totals.lost_samples += gap.n_samples
            totals.samples -= gap.n_samples
            self.marks.add_gap(gap)
        self.marks.add(chunks)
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
