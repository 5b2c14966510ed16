"""Methods `ftlrnn`, `mlp` and `rbf`: small networks that estimate the hum in each sample."""

from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from myoline.compiled.kernels import kernel
from myoline.dsp.mains import MAINS_HZ, find_mains
from myoline.errors import MyolineError
from myoline.methods.ftlrnn.memories import remember, sections, warped
from myoline.signals import Signal
from myoline.streaming.base import InputChunk, Setup
from myoline.streaming.refitting import RefittingFilter

TRAINING_FS = 1000.0
TRAINING_MAINS_HZ = 60.0
INPUT_RMS = 0.3
"""The networks see the signal at this level, whatever its units, which keeps it inside tanh's range."""
LEVEL_MEMORY_S = 1.0
DEPTHS = {"ftlrnn": 4, "mlp": 1, "rbf": 1}
_BATCH = 64  # ONNX Runtime rounds a ragged last few rows differently, which would tie the output to the chunk size


class HumNetwork(RefittingFilter):
    """One model serves every rate and both grids: the memory is warped so that the hum looks as it did in training."""

    kind: ClassVar[str]

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup, every_s=0.5, window_s=2.0)
        self._grid = np.zeros(setup.n_channels, int)
        self._last_taps = np.zeros((setup.n_channels, DEPTHS[self.kind]))
        self._level_state = np.zeros((setup.n_channels, 2))
        self._chains: dict[str, Signal] = {}
        self._chains_now()

    def refit(self, window: Signal) -> None:
        if DEPTHS[self.kind] > 1:
            self._grid = np.searchsorted(MAINS_HZ, find_mains(window, self.setup.fs))

    def apply(self, chunk: InputChunk) -> Signal:
        signal = np.ascontiguousarray(chunk.signal)
        unit = running_unit(
            signal, np.ascontiguousarray(chunk.missing), self._level_state, LEVEL_MEMORY_S * self.setup.fs
        )
        taps = remember(signal, self._chains_now()[self._grid], self._last_taps)
        taps = np.divide(taps, unit[..., None], out=np.zeros_like(taps), where=unit[..., None] > 0)
        rows = np.zeros((signal.size + -signal.size % _BATCH, taps.shape[2]), np.float32)
        rows[: signal.size] = taps.reshape(signal.size, -1)
        (estimates,) = self.setup.models.get(self.kind).run({"taps": rows})
        # Taking the noise output away, rather than using the EMG output, lets bursts beyond tanh's range through.
        return signal - unit * estimates[: signal.size, 0].reshape(signal.shape)

    def _chains_now(self) -> Signal:
        """The present model's memory, for each nominal mains frequency."""
        model = self.setup.models.get(self.kind)
        if model.label not in self._chains:
            settings = model.card.settings
            try:
                if not abs(settings["pole"]) < 1:
                    raise ValueError("unstable")
                chain = sections(settings["memory"], DEPTHS[self.kind], settings["pole"])
            except (KeyError, TypeError, ValueError) as error:
                raise MyolineError(f"Model {model.label} states no usable memory. Train it again.") from error
            trained_at = TRAINING_MAINS_HZ / TRAINING_FS
            self._chains = {model.label: np.array([warped(chain, trained_at, hz / self.setup.fs) for hz in MAINS_HZ])}
        return self._chains[model.label]


class FtlrnnFilter(HumNetwork):
    kind = "ftlrnn"


class MlpFilter(HumNetwork):
    kind = "mlp"


class RbfFilter(HumNetwork):
    kind = "rbf"


@kernel()
def running_unit(signal: Signal, missing: NDArray[np.bool_], state: Signal, memory: float) -> Signal:
    """What to divide each sample by, to bring the recent RMS to `INPUT_RMS`."""
    unit = np.empty(signal.shape)
    for channel in range(len(signal)):
        power, seen = state[channel]
        for i in range(signal.shape[1]):
            if not missing[channel, i]:
                seen = min(seen + 1, memory)
                power += (signal[channel, i] ** 2 - power) / seen
            unit[channel, i] = np.sqrt(power) / INPUT_RMS
        state[channel] = power, seen
    return unit
