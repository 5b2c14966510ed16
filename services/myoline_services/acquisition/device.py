"""Live devices. A new kind is one module in this folder and one line in `SCHEMES`."""

from collections.abc import Iterator
from pkgutil import resolve_name
from typing import Protocol

import numpy as np

from myoline.signals import Signal
from myoline.timeline.live import Lost
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import pack
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.settings import Settings

SCHEMES = {"lsl": "lsl:LslDevice", "brainflow": "brainflow:BrainflowDevice"}
"""`scheme:TARGET` opens `Class(TARGET, settings)`, which raises a MyolineError if there is no such device."""
_LONGEST_GAP_S = 86_400  # a clock that jumps by more has been set


class Device(Protocol):
    name: str
    fs: float
    channels: list[str]
    """Already narrowed to `settings.channels`."""
    units: list[str]
    n_references: int
    """Rows that follow the channels, as `settings.reference` names them."""

    def read(self) -> list[Signal | Lost]:
        """Return what has arrived since the last call, in order. Never blocks, and reconnects by itself.

        While the device is stalled or gone, it reports losses as time passes.
        """

    def close(self) -> None: ...


def open_device(scheme: str, target: str, settings: Settings) -> Source:
    device: Device = resolve_name(f"{__package__}.{SCHEMES[scheme]}")(target, settings)
    stream = Stream(id=device.name, fs=device.fs, channels=device.channels, units=device.units, live=True)
    stream.n_references = device.n_references
    length = chunk_length(settings, device.fs)
    return Source(stream, lambda _: _numbered(_chunks(device, length)), paced=False, close=device.close)


def _chunks(device: Device, length: int) -> Iterator[Chunk | None]:
    waiting: Signal = np.zeros((len(device.channels) + device.n_references, 0))
    while True:
        for item in device.read():
            if not isinstance(item, Lost):
                waiting = np.hstack([waiting, item])
            while waiting.shape[1] >= (1 if isinstance(item, Lost) else length):
                samples, waiting = waiting[:, :length], waiting[:, length:]
                signal, reference = map(pack, np.split(samples, [len(device.channels)]))
                yield Chunk(n_samples=samples.shape[1], samples=signal, reference=reference)
            if isinstance(item, Lost):
                yield Chunk(
                    kind=Chunk.GAP,
                    n_samples=min(item.n_samples, round(_LONGEST_GAP_S * device.fs)),
                    gap_reason=item.reason,
                )
        yield None


def _numbered(chunks: Iterator[Chunk | None]) -> Iterator[tuple[int, Chunk] | None]:
    seq = sample = 0
    for chunk in chunks:
        if chunk is None:
            yield None
        else:
            chunk.first_sample, sample, seq = sample, sample + chunk.n_samples, seq + 1
            yield seq - 1, chunk
