"""Methods `lms` and `rls`: a canceller on the user's reference, or on mains tones of its own."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from myoline.compiled.kernels import kernel
from myoline.dsp.mains import MAINS_HZ
from myoline.errors import MyolineError
from myoline.methods.cancellers.update_rules import Canceller, Lms, Rls
from myoline.signals import Signal
from myoline.streaming.base import Filter, InputChunk, Setup

TAPS = 16
MAX_REFERENCES = 8
N_HARMONICS = 8
MAINS_MEMORY_S = 0.4
"""Short, because the grid drifts against tones at the nominal frequency."""
_CHOICE_MEMORY_S = 2.0


class CancellerFilter(Filter):
    """Without a reference it cancels 50 Hz and 60 Hz side by side, and each channel takes the quieter result."""

    rule: ClassVar[type[Canceller]]
    memory_s: ClassVar[float]

    def __init__(self, setup: Setup, taps: int = TAPS) -> None:
        super().__init__(setup)
        if setup.n_references > MAX_REFERENCES:
            raise MyolineError(
                f"A canceller takes up to {MAX_REFERENCES} references, not {setup.n_references}. Pass fewer."
            )
        if setup.n_references:
            self.cancellers = [self.rule(setup.n_channels, setup.n_references, taps, self.memory_s * setup.fs)]
        else:
            self.cancellers = [
                self.rule(setup.n_channels, 2 * N_HARMONICS, 1, MAINS_MEMORY_S * setup.fs) for _ in MAINS_HZ
            ]
        self.position = 0
        self._advantage = np.zeros(setup.n_channels)

    def process(self, chunk: InputChunk) -> Signal:
        n = chunk.signal.shape[1]
        if chunk.reference is not None:
            output = self.cancel(0, chunk)
        else:
            at_50, at_60 = (
                self.cancel(index, replace(chunk, reference=_tones(hz / self.setup.fs, self.position, n)))
                for index, hz in enumerate(MAINS_HZ)
            )
            output = _quieter(at_50, at_60, self._advantage, 1 - 1 / (_CHOICE_MEMORY_S * self.setup.fs))
        self.position += n
        return output

    def cancel(self, index: int, chunk: InputChunk) -> Signal:
        assert chunk.reference is not None
        return self.cancellers[index].process(chunk.signal, chunk.missing, chunk.reference)


class LmsFilter(CancellerFilter):
    rule = Lms
    memory_s = 2.0


class RlsFilter(CancellerFilter):
    rule = Rls
    memory_s = 5.0


@kernel()
def _tones(cycles_a_sample: float, first: int, n: int) -> Signal:
    """A cosine and a sine for each harmonic; zeros for those that the rate cannot carry."""
    tones = np.zeros((2 * N_HARMONICS, n))
    for i in range(n):
        # A quarter of a radian on, so that no tone starts at zero.
        fundamental = tone = np.exp(1j * (2 * np.pi * ((first + i) * cycles_a_sample % 1.0) + 0.25))
        for order in range(min(N_HARMONICS, int(0.49 / cycles_a_sample))):
            tones[2 * order, i], tones[2 * order + 1, i] = tone.real, tone.imag
            tone *= fundamental
    return tones


@kernel()
def _quieter(a: Signal, b: Signal, advantage: Signal, decay: float) -> Signal:
    output = np.empty_like(a)
    for channel in range(len(a)):
        for i in range(a.shape[1]):
            output[channel, i] = b[channel, i] if advantage[channel] > 0 else a[channel, i]
            advantage[channel] = decay * advantage[channel] + a[channel, i] ** 2 - b[channel, i] ** 2
    return output
