"""From samples as they come, in blocks of any length, to numbered chunks."""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from myoline.signals import Signal
from myoline.timeline.live import Lost
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline.wire.samples import pack
from myoline_services.acquisition.channels import Chosen
from myoline_services.acquisition.source import Source, chunk_length
from myoline_services.settings import Settings

_LONGEST_GAP_S = 86_400  # a clock that jumps by more has been set


class Device(Protocol):
    name: str
    fs: float
    chosen: Chosen

    def read(self) -> list[Signal | Lost]:
        """Return the chosen rows of what has arrived since the last call. Never blocks, and reconnects by itself.

        While the device is stalled or gone, it reports losses as time passes.
        """

    def close(self) -> None: ...


def device_source(device: Device, settings: Settings) -> Source:
    def items() -> Iterator[Signal | Lost | None]:
        while True:
            yield from device.read()
            yield None

    stream = device.chosen.stream(device.name, device.fs, live=True)
    return Source(stream, lambda _: chunked(items(), stream, settings), paced=False, close=device.close)


def chunked(
    items: Iterable[Signal | Lost | None], stream: Stream, settings: Settings
) -> Iterator[tuple[int, Chunk] | None]:
    """None, which says that nothing is new, is passed on."""
    seq = sample = 0
    for chunk in _chunks(items, stream, chunk_length(settings, stream.fs)):
        if chunk is None:
            yield None
        else:
            chunk.first_sample, sample, seq = sample, sample + chunk.n_samples, seq + 1
            yield seq - 1, chunk


def _chunks(items: Iterable[Signal | Lost | None], stream: Stream, length: int) -> Iterator[Chunk | None]:
    n_channels = len(stream.channels)
    waiting: Signal = np.zeros((n_channels + stream.n_references, 0))

    def data(samples: Signal) -> Chunk:
        return Chunk(
            n_samples=samples.shape[1], samples=pack(samples[:n_channels]), reference=pack(samples[n_channels:])
        )

    for item in items:
        if item is None:
            yield None
        elif isinstance(item, Lost):
            if waiting.shape[1]:
                yield data(waiting)
            waiting, count = waiting[:, :0], min(item.n_samples, round(_LONGEST_GAP_S * stream.fs))
            yield Chunk(kind=Chunk.GAP, n_samples=count, gap_reason=item.reason)
        else:
            waiting = np.hstack([waiting, item])
            while waiting.shape[1] >= length:
                yield data(waiting[:, :length])
                waiting = waiting[:, length:]
    if waiting.shape[1]:
        yield data(waiting)
