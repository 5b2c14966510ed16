"""The state of the whole pipeline: what the service's loop writes, and its web server reads."""

import threading

from myoline.scoring.latency import Latencies
from myoline.scoring.totals import Totals
from myoline.scoring.watch import Watch
from myoline.wire.messages_pb2 import Chunk, Status, Stream
from myoline_services.metrics.visitors import Visitors
from myoline_services.runtime.stream_log import Key
from myoline_services.settings import Settings
from myoline_services.topology import SERVICES

_DECIDER = "brake-classifier"
_BATCHING_S = 0.5  # room for decisions to wait for their batch, and for the clocks of two hosts


class Board:
    """A reader holds `lock`. The methods that write take it themselves."""

    def __init__(self, settings: Settings) -> None:
        self.settings, self.lock = settings, threading.Lock()
        self.latencies = Latencies(SERVICES)
        self.services: dict[str, Status | None] = dict.fromkeys(settings.running())
        """None for one that does not answer."""
        self.visitors = Visitors()
        self.have_answered: set[str] = set()
        """The services that ever have."""
        self._watches: dict[Key, Watch] = {}
        chunk_s = settings.chunk_ms / 1000 / min(settings.speed or 1, 1)
        self._patience_s = settings.deadline_ms / 1000 + chunk_s + _BATCHING_S

    def streams(self) -> dict[str, Watch]:
        """The newest epoch of each."""
        return {key[0]: watch for key, watch in self._watches.items()}

    def is_about_braking(self, watch: Watch, now: float) -> bool:
        """Otherwise the page is about cleaning. A brake-classifier in trouble is never hidden."""
        if _DECIDER not in self.services:
            return False
        status = self.services[_DECIDER]
        is_in_trouble = _DECIDER in self.have_answered if status is None else bool(status.problem)
        return watch.is_about_braking or is_in_trouble or watch.lacks_decisions(now)

    def has_finished(self) -> bool:
        """Whether the end of every stream has come through the whole braking path."""
        watches = self.streams().values()
        decided = (w.brake.last is not None and w.brake.last.kind == Chunk.END for w in watches)
        return bool(watches) and all(w.ended for w in watches) and (_DECIDER not in self.services or all(decided))

    def add(self, producer: str, key: Key, chunks: list[Chunk], now: float) -> None:
        with self.lock:
            if key not in self._watches:
                earlier = self.streams().get(key[0])
                stream = Stream.FromString(chunks[0].stream.SerializeToString())  # lets the chunk go
                totals = earlier.totals if earlier else Totals()
                self._watches[key] = Watch(stream, totals, self._patience_s, self.settings.hold)
            watch = self._watches[key]
            watch.add(producer, chunks, now)
            if producer != "denoiser" or _DECIDER not in self.services:
                self.latencies.add(chunks, watch.stream.live, last_stage_only=producer == "reward-classifier")

    def forget(self, key: Key) -> None:
        with self.lock:
            watch = self._watches.get(key)
            if not (self.settings.hold and watch and watch.ended and self._is_replay_to_keep(watch)):
                self._watches.pop(key, None)

    def set_services(self, statuses: dict[str, Status | None]) -> None:
        with self.lock:
            self.services = statuses
            self.have_answered.update(name for name, status in statuses.items() if status is not None)

    def _is_replay_to_keep(self, watch: Watch) -> bool:
        streams = self.streams()
        return not watch.stream.live and streams[watch.stream.id] is watch and len(streams) <= self.settings.max_streams
