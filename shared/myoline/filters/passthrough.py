"""The method that changes nothing."""

from myoline.filters.base import Filter, Piece
from myoline.signals import Signal


class PassThrough(Filter):
    def process(self, piece: Piece) -> Signal:
        return piece.signal
