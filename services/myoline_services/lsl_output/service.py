"""The lsl-output service."""

import os
import time
from pathlib import Path
from types import ModuleType

from myoline.wire.messages_pb2 import Chunk
from myoline_services.device_libraries import import_pylsl
from myoline_services.lsl_output.outlets import Outlets
from myoline_services.runtime.logs import log
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.stream_log import Key

LOOPBACK_CONFIG = Path(__file__).with_name("loopback.cfg")
_USERS_CONFIGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")  # where liblsl looks
_LINGER_S = 0.5  # an outlet that is closed at once takes its last samples with it


class LslOutput(Logic):
    def __init__(self, node: Node) -> None:
        super().__init__(node)
        if "LSLAPICFG" not in os.environ and not any(Path(path).expanduser().is_file() for path in _USERS_CONFIGS):
            os.environ["LSLAPICFG"] = str(LOOPBACK_CONFIG)
            log.info(
                "LSL discovery is kept on this computer. For programs that read the streams: LSLAPICFG=%s",
                LOOPBACK_CONFIG,
            )
        self._pylsl = check_library()
        self._outlets: dict[str, Outlets] = {}
        self._epochs: dict[str, list[int]] = {}
        self._pushed_at = 0.0

    def receive(self, producer: str, key: Key, chunks: list[Chunk]) -> None:
        name, stream = key[0], chunks[0].stream
        epochs = self._epochs.setdefault(name, [])
        if key[1] not in epochs:
            epochs.append(key[1])
        if key[1] != epochs[-1]:
            return  # the tail of a source that has restarted since
        if name not in self._outlets or not self._outlets[name].fits(stream):  # else its readers stay connected
            self._outlets[name] = Outlets(self._pylsl, stream)
        outlets = self._outlets[name]
        for chunk in chunks:
            (outlets.push_clean if producer == "denoiser" else outlets.push_brake)(chunk)
        self._pushed_at = time.monotonic()

    def forget(self, key: Key) -> None:
        epochs = [epoch for epoch in self._epochs.pop(key[0], []) if epoch != key[1]]
        if epochs:
            self._epochs[key[0]] = epochs
        else:
            self._outlets.pop(key[0], None)

    def close(self) -> None:
        time.sleep(max(0.0, self._pushed_at + _LINGER_S - time.monotonic()))
        self._outlets.clear()


def check_library() -> ModuleType:
    """Return pylsl, or say why it cannot be used. The launcher asks before it starts anything."""
    return import_pylsl("--lsl-out")


def build(node: Node) -> Logic:
    return LslOutput(node)
