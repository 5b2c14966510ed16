"""The kinds of chunk. Looking one up on `Chunk` costs more than most of the per-chunk lines that use it."""

from myoline.wire.messages_pb2 import Chunk

DATA, GAP, END = Chunk.DATA, Chunk.GAP, Chunk.END
