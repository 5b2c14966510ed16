"""Collecting what a device or a source gives."""

import time

import numpy as np
from tests.support.processes import wait_for

from myoline.timeline.live import Lost
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import unpack


class Taken:
    """All that a device has given."""

    def __init__(self, device):
        self.device, self.items = device, device.read()

    def until(self, condition, what):
        wait_for(lambda: self.items.extend(self.device.read()) or condition(), what)

    @property
    def samples(self):
        return np.hstack(
            [np.empty((len(self.device.chosen.names), 0)), *(i for i in self.items if not isinstance(i, Lost))]
        )

    def lost(self, reason=""):
        return sum(item.n_samples for item in self.items if isinstance(item, Lost) and reason in item.reason)

    @property
    def timed(self):
        """The samples, with NaN for those that were lost."""
        n = len(self.device.chosen.names)
        parts = (np.full((n, i.n_samples), np.nan) if isinstance(i, Lost) else i for i in self.items)
        return np.hstack([np.empty((n, 0)), *parts])


def chunks_played(source):
    """Every chunk up to the end, checked to follow one another."""
    sample, count = 0, 0
    for numbered in source.play(0):
        if numbered is None:
            time.sleep(0.001)
            continue
        seq, chunk = numbered
        assert (seq, chunk.first_sample) == (count, sample)
        sample, count = sample + chunk.n_samples, count + 1
        yield chunk


def signal_of(chunks, n_channels):
    return np.hstack(
        [
            np.full((n_channels, c.n_samples), np.nan) if c.kind == Chunk.GAP else unpack(c.samples, n_channels)
            for c in chunks
        ]
    )
