"""The method that changes nothing."""

from myoline.signals import Signal
from myoline.streaming.base import Filter, InputChunk
from myoline.streaming.centring import Centring, OffsetKeeper


class PassThrough(Filter):
    is_exact = True

    def centring(self) -> Centring:
        return OffsetKeeper()

    def process(self, chunk: InputChunk) -> Signal:
        return chunk.signal
