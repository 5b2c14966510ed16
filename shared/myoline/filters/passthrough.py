"""The method that changes nothing."""

from myoline.filters.base import Filter, Piece
from myoline.filters.offset import Centring, OffsetKeeper
from myoline.signals import Signal


class PassThrough(Filter):
    def centring(self) -> Centring:
        return OffsetKeeper()

    def process(self, piece: Piece) -> Signal:
        return piece.signal
