"""The method that changes nothing."""

from myoline.dsp.offset import Centring, OffsetKeeper
from myoline.signals import Signal
from myoline.streaming.base import Filter, Piece


class PassThrough(Filter):
    def centring(self) -> Centring:
        return OffsetKeeper()

    def process(self, piece: Piece) -> Signal:
        return piece.signal
