"""The two LSL outlets of one stream."""

import time
from collections import deque
from types import ModuleType

import numpy as np

from myoline.wire.decisions import brake_steps
from myoline.wire.messages_pb2 import Brake, Chunk, Stream
from myoline.wire.samples import unpack

_BUFFER_S = 30
_SLEW = 0.05  # the most by which the clock's pace may differ from the stated rate
_RECENT_S = 1.0  # delay only ever adds, so the clock follows the chunk that was least late in this time


class Outlets:
    """Both stamp a sample with the LSL time at which it was acquired, so that they line up with other streams."""

    def __init__(self, pylsl: ModuleType, stream: Stream) -> None:
        self._pylsl, self._fs, self.channels = pylsl, stream.fs, list(stream.channels)
        name = f"myoline-{stream.id}"
        info = pylsl.StreamInfo(f"{name}-clean", "EMG", len(self.channels), stream.fs, "float32", f"{name}-clean")
        described = info.desc().append_child("channels")
        for label, unit in zip(self.channels, stream.units or [""] * len(self.channels), strict=True):
            entry = described.append_child("channel")
            for key, value in (("label", label), ("unit", unit), ("type", "EMG")):
                entry.append_child_value(key, value)
        self._clean = pylsl.StreamOutlet(info, max_buffered=_BUFFER_S)
        self._brake = pylsl.StreamOutlet(pylsl.StreamInfo(f"{name}-brake", "Markers", 1, 0, "string", f"{name}-brake"))
        self._epoch: int | None = None
        self._zero = 0.0  # the LSL time of sample 0
        self._recent: deque[tuple[int, float]] = deque()  # each chunk's first sample, and the zero that it gives
        self._state: int | None = None

    def fits(self, stream: Stream) -> bool:
        return (self._fs, self.channels) == (stream.fs, list(stream.channels))

    def push_clean(self, chunk: Chunk) -> None:
        self._follow(chunk, chunk.n_samples / self._fs)
        first = chunk.first_sample - chunk.cleaned.delay
        samples = unpack(chunk.cleaned.samples, len(self.channels))[:, max(0, -first) :]
        if count := samples.shape[1]:  # LSL takes the time of a chunk's last sample
            self._clean.push_chunk(np.array(samples.T, np.float32, order="C"), self._time(max(0, first) + count - 1))

    def push_brake(self, chunk: Chunk) -> None:
        """A marker for each change of state. A gap, or the end of the stream, is a change to `unknown`."""
        self._follow(chunk, 0.0)
        last = chunk.brake.state if chunk.kind == Chunk.DATA else Brake.UNKNOWN
        steps = [(at, state) for at, state, _ in brake_steps(chunk)]
        for known_at, state in [*steps, (chunk.first_sample + chunk.n_samples, last)]:
            if state != self._state:
                self._state = state
                self._brake.push_sample([Brake.State.Name(state).lower()], self._time(known_at - 1))

    def _time(self, sample: int) -> float:
        return self._zero + sample / self._fs

    def _follow(self, chunk: Chunk, duration_s: float) -> None:
        """A device's crystal drifts against this computer's clock. A replay keeps its own time."""
        age_s = max(0.0, time.time() - chunk.acquired_us / 1e6) if chunk.acquired_us else 0.0
        zero = self._pylsl.local_clock() - age_s - (chunk.first_sample + chunk.n_samples - 1) / self._fs
        if chunk.stream.epoch != self._epoch:
            self._epoch, self._zero = chunk.stream.epoch, zero
            self._recent.clear()
        if chunk.stream.live and duration_s and chunk.kind == Chunk.DATA:
            self._recent.append((chunk.first_sample, zero))
            while self._recent[0][0] < chunk.first_sample - _RECENT_S * self._fs:
                self._recent.popleft()
            change = min(zero for _, zero in self._recent) - self._zero
            self._zero += min(max(change, -_SLEW * duration_s), _SLEW * duration_s)
