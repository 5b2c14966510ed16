"""What the acquisition service plays."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from myoline.wire.messages_pb2 import Chunk, Stream
from myoline_services.settings import Settings


@dataclass
class Source:
    stream: Stream
    """Its epoch is set later."""
    play: Callable[[int], Iterator[tuple[int, Chunk] | None]]
    """Yields (seq, chunk) with `first_sample` set, or None while a device has nothing new; the end is added later.

    Its argument is the first seq wanted: after a restart, a replay may leave out the chunks before that.
    A `MyolineError` from it ends the stream.
    """
    paced: bool = True
    """Whether the service must keep the time. A device keeps its own."""
    close: Callable[[], None] = lambda: None
    repeatable: bool = True
    """Whether, if it is not live, another start gives the same chunks. If not, it is ended when the service stops."""
    waits: bool = False
    """Whether, though live, it can be left waiting when the pipeline is full, and so need lose nothing."""
    age_s: Callable[[], float] = lambda: 0.0
    """How long the latest chunk of such a source has waited."""

    @property
    def resumes(self) -> bool:
        return self.repeatable and not self.stream.live


def chunk_length(settings: Settings, fs: float) -> int:
    return max(1, round(settings.chunk_ms * fs / 1000))
