"""An application's link to one service: finding it, waiting for it, and telling a pause from the end."""

import time
from collections.abc import Iterator
from typing import Any

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.validation import MAX_CREDIT
from myoline_services.launcher.registry import find_platform
from myoline_services.runtime.inlet import Inlet
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.sockets import OPERATOR, probe
from myoline_services.runtime.stream_log import Key
from myoline_services.settings import Settings, load_settings

_POLL_MS = 50
_LOOK_S = 0.5  # how long the link is silent before we look for the platform
_SETTLE_S = 0.3  # after the last known stream has ended, another's first chunks may still be on their way
_MOST_STREAMS = 512


class Link:
    """`given` are the settings that say where the platform is. `pid` chooses among several of `myoline up`."""

    def __init__(self, service: str, timeout_s: float, pid: int | None, **given: Any) -> None:
        self._service, self._timeout_s, self._pid = service, timeout_s, pid
        self._given = given | {"max_streams": _MOST_STREAMS}
        self._has_address = pid is None and bool(
            {"address", "base_port"} & load_settings(**self._given).model_fields_set
        )
        self._epochs: dict[str, Key] = {}
        self._replaced: set[Key] = set()
        self._ended: dict[str, bool] = {}
        self._has_answered = False
        self.is_cut_short = False
        """Whether the launcher stopped in mid-stream."""
        self._connect(*self._find())

    def close(self) -> None:
        self._inlet.socket.close()

    def batches(self, stream: str | None) -> Iterator[list[Chunk]]:
        """Chunks of one stream at a time, or none if none is waiting, until the streams or the platform end."""
        quiet_s, look_at, idle_s = 0.0, _LOOK_S, 0.0  # since any message, and since a wanted chunk
        while True:
            now = time.monotonic()
            if self._inlet.socket.poll(_POLL_MS):
                batches = self._inlet.read(time.monotonic())
                self._has_answered, quiet_s, look_at = True, 0.0, _LOOK_S
            else:
                batches, quiet_s = {}, quiet_s + time.monotonic() - now
            self._inlet.request(time.monotonic(), lambda key, received: received, MAX_CREDIT)
            current = [chunks for key, chunks in batches.items() if self._take(key, chunks[-1])]
            wanted = [chunks for chunks in current if stream in (None, chunks[0].stream.id)]
            idle_s = 0.0 if wanted else idle_s + time.monotonic() - now
            yield from wanted or [[]]
            if self._is_over(stream, idle_s):
                return
            if not self._ended and idle_s > self._timeout_s and not quiet_s:
                idle_s = 0.0
                if (source := probe("acquisition", self._settings)) and source.finished:
                    raise MyolineError("The platform has finished its replay. Start `myoline up` again.")
            if quiet_s >= min(look_at, self._timeout_s):
                look_at = quiet_s + _LOOK_S
                if not self._is_worth_waiting(quiet_s):
                    return

    def _take(self, key: Key, last: Chunk) -> bool:
        """Return False for the tail of a source that has restarted since."""
        if key in self._replaced:
            return False
        if self._epochs.setdefault(key[0], key) != key:
            self._replaced.add(self._epochs[key[0]])
            self._epochs[key[0]] = key
        self._ended[key[0]] = last.kind == Chunk.END
        return True

    def _is_over(self, stream: str | None, idle_s: float) -> bool:
        if stream in self._ended:
            return self._ended[str(stream)]
        are_over = bool(self._ended) and all(self._ended.values()) and idle_s > _SETTLE_S
        if stream is not None and self._ended and (are_over or idle_s > self._timeout_s):
            raise MyolineError(f"The platform has no stream {stream!r}. Choose one of: {', '.join(self._ended)}.")
        return are_over

    def _is_worth_waiting(self, quiet_s: float) -> bool:
        """While its launcher runs, a silent service is starting, or is being restarted."""
        place = self._settings.address_of(self._service)
        if not (self._is_launched or self._has_answered):
            settings, is_launched = self._find()
            if is_launched:
                self.close()
                self._connect(settings, is_launched)
                return True
        elif self._is_launched and (runs := self._still_runs(place)) is not None:
            if not (runs or self._ended):
                raise MyolineError(
                    "`myoline up` stopped before any output came. It says why; or its replay was over too soon, "
                    "which --hold prevents."
                )
            self.is_cut_short = not (runs or all(self._ended.values()))
            return runs
        if quiet_s < self._timeout_s:
            return True
        if self._has_answered:
            raise MyolineError(
                f"{self._service} has not answered at {place} for {self._timeout_s:g} s, and its streams have not "
                "ended. Read its log, or pass a longer timeout_s."
            )
        found = "" if self._has_address else "No `myoline up` of yours is running. "
        raise MyolineError(
            f"{found}{self._service} did not answer at {place} within {self._timeout_s:g} s. Start `myoline up`, or "
            "pass the address= and keys= of a platform that runs elsewhere."
        )

    def _still_runs(self, place: str) -> bool | None:
        """None if more platforms have started, so that ours cannot be told from them."""
        try:
            settings, is_launched = self._find()
        except MyolineError:
            return None if self._pid is None else False
        return is_launched and settings.address_of(self._service) == place

    def _find(self) -> tuple[Settings, bool]:
        """The settings, and whether they are those of a running launcher."""
        settings = find_platform(self._pid, **self._given)
        return settings, not self._has_address and "address" in settings.model_fields_set

    def _connect(self, settings: Settings, is_launched: bool) -> None:
        if is_launched and self._service not in settings.running():
            raise MyolineError(f"The platform runs without the {self._service}. Add it to --services.")
        self._settings, self._is_launched = settings, is_launched
        self._inlet = Inlet(OPERATOR, self._service, settings, Tally(quiet=True), make_room=self._make_room)

    def _make_room(self) -> None:
        for key in self._replaced:
            self._inlet.sequencer.streams.pop(key, None)
