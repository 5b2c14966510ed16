"""`--loop`: a replay, played again and again as one stream."""

from collections.abc import Iterator
from dataclasses import replace

from myoline.wire.messages_pb2 import Chunk
from myoline_services.acquisition.source import Source

AGAIN = "the replay starts again"


def looped(source: Source) -> Source:
    """Each pass is a new trial, so that no filter sees a step between the end and the start. Its times go on."""
    fs = source.stream.fs

    def play(_: int) -> Iterator[tuple[int, Chunk]]:
        seq = stop = 0
        while True:
            start = stop
            for number, chunk in filter(None, source.play(0)):
                if start and not number:
                    seam = Chunk(kind=Chunk.GAP, first_sample=start, gap_reason=AGAIN, new_trial=True)
                    seam.clock_s = chunk.clock_s + start / fs
                    yield seq, seam
                    seq += 1
                chunk.first_sample += start
                if chunk.HasField("clock_s"):
                    chunk.clock_s += start / fs
                for label in chunk.truth.labels:
                    label.sample += start
                stop = chunk.first_sample + chunk.n_samples
                yield seq, chunk
                seq += 1
            if stop == start:
                return

    source.stream.total_samples = 0
    return replace(source, play=play, repeatable=False)
