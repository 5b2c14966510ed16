"""The method that changes nothing."""

from myoline.dsp.offset import Centring, OffsetKeeper
from myoline.signals import Signal
from myoline.streaming.base import Filter, InputChunk


class PassThrough(Filter):
    def centring(self) -> Centring:
        return OffsetKeeper()

    def process(self, chunk: InputChunk) -> Signal:
        return chunk.signal
