"""The state of the whole pipeline: what the service's loop writes, and its web server reads."""

import threading

from myoline.scoring.latency import Latencies
from myoline.scoring.totals import Totals
from myoline.scoring.watch import Watch
from myoline.wire.messages_pb2 import Chunk, Status, Stream
from myoline_services.runtime.stream_log import Key
from myoline_services.settings import Settings
from myoline_services.topology import SERVICES

_BATCHING_S = 0.5  # room for decisions to wait for their batch, and for the clocks of two hosts


class Board:
    """A reader holds `lock`. The methods that write take it themselves."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.lock = settings, threading.Lock()
        self.latencies = Latencies(SERVICES)
        self.services: dict[str, Status | None] = dict.fromkeys(settings.running())
        """None for one that does not answer."""
        self._watches: dict[Key, Watch] = {}
        chunk_s = settings.chunk_ms / 1000 / min(settings.speed or 1, 1)
        self._patience_s = settings.deadline_ms / 1000 + chunk_s + _BATCHING_S

    def streams(self) -> dict[str, Watch]:
        """The newest epoch of each."""
        return {key[0]: watch for key, watch in self._watches.items()}

    def add(self, producer: str, key: Key, chunks: list[Chunk], now: float) -> None:
        with self.lock:
            if key not in self._watches:
                earlier = self.streams().get(key[0])
                stream = Stream.FromString(chunks[0].stream.SerializeToString())  # lets the chunk go
                self._watches[key] = Watch(stream, earlier.totals if earlier else Totals(), self._patience_s)
            watch = self._watches[key]
            watch.add(producer, chunks, now)
            if producer != "denoiser":
                self.latencies.add(chunks, watch.stream.live, last_stage_only=producer == "reward-classifier")

    def forget(self, key: Key) -> None:
        with self.lock:
            self._watches.pop(key, None)

    def set_services(self, statuses: dict[str, Status | None]) -> None:
        with self.lock:
            self.services = statuses
