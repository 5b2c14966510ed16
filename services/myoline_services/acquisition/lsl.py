"""`lsl:NAME[?source_id=ID]`: a Lab Streaming Layer stream."""

import math
import re
import socket
import time
from typing import Any
from urllib.parse import quote, unquote

import numpy as np

from myoline.errors import MyolineError
from myoline.io.contents import Column, listed
from myoline.io.roles import rule_out_by_type
from myoline_services.acquisition.channels import described_table
from myoline_services.acquisition.device import device_source
from myoline_services.acquisition.pump import GONE, Delivery, PumpedDevice
from myoline_services.acquisition.source import Source
from myoline_services.device_libraries import import_pylsl
from myoline_services.settings import Settings

SEARCH_S = 10.0
_ROUND_S = 1.0  # liblsl asks its KnownPeers only after half a second
_OPEN_S = 3.0
_KEYS = "source_id", "hostname", "uid"
_CHOICE = re.compile(rf"(.*)\?({'|'.join(_KEYS)})=(.*)")


def check(target: str, settings: Settings) -> None:
    if not target:
        raise MyolineError("lsl: needs the name of a stream, as in lsl:MyAmplifier.")
    import_pylsl("An lsl: source")


def open_source(target: str, settings: Settings) -> Source:
    return device_source(LslDevice(target, settings), settings)


class _AbsentError(MyolineError):
    pass


class LslDevice(PumpedDevice):
    def __init__(self, target: str, settings: Settings) -> None:
        self._pylsl = import_pylsl("An lsl: source")
        chosen = _CHOICE.fullmatch(target)
        self.name, self._wanted = (chosen[1], {chosen[2]: unquote(chosen[3])}) if chosen else (target, {})
        self._uid, self._heard_at = "", -math.inf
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
        # A source is known again by its id. Without one, all that can be asked is that it be new, on the same computer.
        self._wanted = {"source_id": found.source_id()} | ({} if found.source_id() else {"hostname": found.hostname()})
        self._start(described_table(_columns(described)), settings)

    def _find(self, patience_s: float) -> Any:
        give_up_at = time.monotonic() + patience_s
        while True:
            visible = self._pylsl.resolve_streams(_ROUND_S)
            matches = list({info.uid(): info for info in visible if self._is_wanted(info)}.values())
            matches = [info for info in matches if info.uid() == self._uid] or matches
            if len(matches) > 1:
                raise MyolineError(_ambiguity(self.name, matches))
            if matches:
                return matches[0]
            if time.monotonic() >= give_up_at:
                seen = listed(sorted(repr(info.name()) for info in visible)) or "none"
                asked = "".join(f" with {key} {value!r}" for key, value in self._wanted.items())
                raise _AbsentError(
                    f"There is no LSL stream named {self.name!r}{asked} (visible: {seen}). Start it, or check the name."
                )

    def _is_wanted(self, info: Any) -> bool:
        fits = info.name() == self.name and all(getattr(info, key)() == value for key, value in self._wanted.items())
        return fits and bool(info.source_id() or info.uid() == self._uid or info.created_at() > self._heard_at)

    def _open(self, info: Any) -> None:
        self._uid, self._is_local = info.uid(), info.hostname() == socket.gethostname()
        self._heard_at = max(self._heard_at, self._pylsl.local_clock() if self._is_local else info.created_at())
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
        self._heard_at = self._pylsl.local_clock() if self._is_local else max(self._heard_at, stamp)
        rest, stamps = self._inlet.pull_chunk(timeout=0.0, max_samples=4096)
        return Delivery(np.array([first, *rest], np.float64).T, np.array([stamp, *stamps]))

    def _disconnect(self) -> None:
        self._inlet.close_stream()


def _ambiguity(name: str, matches: list[Any]) -> str:
    key = next(key for key in _KEYS if len({getattr(info, key)() for info in matches}) == len(matches))
    choices = sorted(f"'lsl:{name}?{key}={quote(getattr(info, key)())}'" for info in matches)
    return f"{len(matches)} LSL streams are named {name!r}. Choose one: {listed(choices)}."


def _columns(info: Any) -> list[Column]:
    """From the XDF convention: desc/channels/channel, with a label, a unit and a type."""
    columns = []
    entry = info.desc().child("channels").child("channel")
    for number in range(1, info.channel_count() + 1):
        label, unit, kind = (entry.child_value(key) for key in ("label", "unit", "type"))
        columns.append(Column(label or f"ch{number}", unit, hint=kind or info.type()))
        rule_out_by_type(columns[-1])
        entry = entry.next_sibling("channel")
    return columns
