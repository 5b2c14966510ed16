"""`lsl:NAME`: a Lab Streaming Layer stream."""

import time
from typing import Any

import numpy as np

from myoline.errors import MyolineError, import_extra
from myoline.io.contents import Column, listed
from myoline_services.acquisition.pump import GONE, Delivery, PumpedDevice
from myoline_services.settings import Settings

SEARCH_S = 10.0
_ROUND_S = 1.0  # liblsl asks its KnownPeers only after half a second
_OPEN_S = 3.0


class _AbsentError(MyolineError):
    pass


class LslDevice(PumpedDevice):
    def __init__(self, target: str, settings: Settings) -> None:
        self._pylsl = import_extra("pylsl", "lsl", "An lsl: source")
        self.name = target
        found = self._find(SEARCH_S)
        if found.channel_format() == self._pylsl.cf_string:
            raise MyolineError(f"LSL stream {target!r} carries text markers. Name a stream of samples.")
        self._shape = found.channel_count(), found.nominal_srate()
        self.fs = settings.fs or found.nominal_srate()
        if not self.fs:
            raise MyolineError(f"LSL stream {target!r} states no rate. Pass it with --fs, for example --fs 1000.")
        try:
            self._open(found)
            described = self._inlet.info(_OPEN_S)
        except RuntimeError as error:  # pylsl's TimeoutError and LostError
            raise MyolineError(
                f"LSL stream {target!r} was found but does not answer. Let TCP ports 16572-16604 through its firewall."
            ) from error
        self._start(_columns(described), settings.channels)

    def _find(self, patience_s: float) -> Any:
        give_up_at = time.monotonic() + patience_s
        while True:
            visible = self._pylsl.resolve_streams(_ROUND_S)
            if matches := [info for info in visible if info.name() == self.name]:
                return max(matches, key=lambda info: info.created_at())
            if time.monotonic() >= give_up_at:
                seen = listed(sorted(repr(info.name()) for info in visible)) or "none"
                raise _AbsentError(
                    f"There is no LSL stream named {self.name!r} (visible: {seen}). Start it, or check the name."
                )

    def _open(self, info: Any) -> None:
        # liblsl's own recovery would hide the outage, and needs a source id that many programs leave out.
        self._inlet = self._pylsl.StreamInlet(info, max_buflen=30, recover=False)
        self._inlet.open_stream(_OPEN_S)

    def _connect(self) -> None:
        try:
            found = self._find(0)
        except _AbsentError as error:
            raise MyolineError(GONE) from error
        if (found.channel_count(), found.nominal_srate()) != self._shape:
            raise MyolineError("the source is back with other channels or another rate; restart to take it")
        self._open(found)

    def _pull(self) -> Delivery | None:
        first, stamp = self._inlet.pull_sample(timeout=0.1)  # a chunk would wait until it is full
        if first is None:
            return None
        rest, stamps = self._inlet.pull_chunk(timeout=0.0, max_samples=4096)
        return Delivery(np.array([first, *rest], np.float64).T, np.array([stamp, *stamps]))

    def _disconnect(self) -> None:
        self._inlet.close_stream()


def _columns(info: Any) -> list[Column]:
    """From the XDF convention: desc/channels/channel, with a label, a unit and a type."""
    columns = []
    entry = info.desc().child("channels").child("channel")
    for number in range(1, info.channel_count() + 1):
        label, unit, kind = (entry.child_value(key) for key in ("label", "unit", "type"))
        columns.append(Column(label or f"ch{number}", unit, hint=kind or info.type()))
        entry = entry.next_sibling("channel")
    return columns
