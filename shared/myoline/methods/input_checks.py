"""Input that a method or an analysis would silently get wrong: an envelope, filler, or pulses that pass for hum."""

from collections.abc import Sequence
from enum import Enum

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from myoline.dsp.batching import Stackable, batched
from myoline.io.contents import listed
from myoline.io.health import ENVELOPE_WARNING, Health
from myoline.signals import Signal

_BLOCK_S = 0.25
_ENVELOPE_AFTER_S = 10.0  # a stream is judged on this much; less would mistake a slow start for an envelope
_PULSE_HZ = 45.0, 130.0  # slower trains are kept, and faster pulses are no responses of a muscle
_ALIKE = 0.8  # correlation of a block with itself one pulse later
_QUIET, _PAUSE = 0.1, 0.28  # a pause stays under this part of the peak, for this part of the period
_SUDDEN = 15.0  # times the size of half a second ago; hum seldom grows so


class Concern(Enum):
    ENVELOPE = (
        ENVELOPE_WARNING + ": {}. "
        "If so, the result is wrong: pass the raw signal. Raw EMG on a large drift can look like this too."
    )
    PULSES = (
        "Pulses that repeat 45 or more times a second, or strong hum that starts suddenly: {}. "
        "This method takes them out. "
        "If they are responses to stimulation, use method highpass, which keeps them."
    )
    DROPOUTS = (
        "Runs of zeros or of one held value, as a wireless receiver fills in what it lost: {}. "
        "They are cleaned as missing, and are 0 in the result. Make them NaN to have NaN there."
    )

    def about(self, channels: NDArray[np.bool_], names: Sequence[str] | None = None) -> str:
        return self.value.format(
            listed([names[i] if names else f"channel {i}" for i in np.flatnonzero(channels).tolist()])
        )


def _finite(samples: Signal) -> Signal:
    return np.where(np.isfinite(samples), samples.astype(float), np.nan)


class InputWatch(Stackable):
    """Reads a stream in blocks, and raises each concern once for each channel."""

    ROWS = ("_sizes",)

    def __init__(self, fs: float, n_channels: int, pulses: bool) -> None:
        self.batch_key = fs
        self._fs, self._block = fs, max(round(_BLOCK_S * fs), 1)
        self._waiting: list[Signal] = [np.zeros((n_channels, 0), np.float32)]
        self._n_waiting = 0
        self._health: Health | None = Health(n_channels)
        self._stretch, self._n_judged = round(_ENVELOPE_AFTER_S / _BLOCK_S) * self._block, 0
        self._unreported = np.full(n_channels, pulses)
        self._sizes: Signal = np.zeros((n_channels, 2))
        self._filler_reported = np.zeros(n_channels, bool)

    def add(self, samples: Signal, has_filler: NDArray[np.bool_]) -> list[tuple[Concern, NDArray[np.bool_]]]:
        """`has_filler` is that of the driver, once it has seen these samples."""
        self._waiting.append(samples)
        self._n_waiting += samples.shape[1]
        if self._n_waiting < self._block:
            self._waiting[-1] = samples.copy()  # the caller may fill its array again
            return self._filler(has_filler)
        joined, whole = np.hstack(self._waiting), self._n_waiting // self._block * self._block
        self._waiting, self._n_waiting = [joined[:, whole:].copy()], self._n_waiting - whole
        concerns = self._envelopes(joined[:, :whole], ends=False) + self._filler(has_filler)
        blocks = joined[:, :whole].reshape(len(joined), -1, self._block)
        if self._unreported.any():
            pulsed = self._pulsed(blocks) & self._unreported
            self._unreported &= ~pulsed
            concerns += [(Concern.PULSES, pulsed)] if pulsed.any() else []
        return concerns

    def finish(self) -> list[tuple[Concern, NDArray[np.bool_]]]:
        rest = np.hstack(self._waiting)
        self._waiting, self._n_waiting = [rest[:, :0]], 0
        return self._envelopes(rest, ends=True)

    @batched
    def _pulsed(self, blocks: Signal) -> NDArray[np.bool_]:
        pulsed, self._sizes = _fast_pulses(blocks, self._fs, self._sizes)
        return pulsed

    def _filler(self, has_filler: NDArray[np.bool_]) -> list[tuple[Concern, NDArray[np.bool_]]]:
        found = has_filler & ~self._filler_reported
        if not found.any():
            return []
        self._filler_reported |= found
        return [(Concern.DROPOUTS, found)]

    def _envelopes(self, samples: Signal, ends: bool) -> list[tuple[Concern, NDArray[np.bool_]]]:
        """Judge the first stretch of `_ENVELOPE_AFTER_S` in which some channel moves, or what there is of it."""
        if (health := self._health) is None:
            return []
        while samples.shape[1]:
            part, samples = np.split(samples, [self._stretch - self._n_judged], axis=1)
            health.add(_finite(part))
            self._n_judged = (self._n_judged + part.shape[1]) % self._stretch
            if not self._n_judged and health.has_begun().any():
                ends = True
                break
        if not ends:
            return []
        self._health, found = None, health.looks_like_an_envelope(self._fs)
        return [(Concern.ENVELOPE, found)] if found.any() else []


@np.errstate(all="ignore")
def _fast_pulses(blocks: Signal, fs: float, earlier: Signal) -> tuple[NDArray[np.bool_], Signal]:
    """Find the channels in which a block repeats quickly, and either pauses between its pulses or starts at a stroke.

    `blocks` is channels x blocks x samples, and `earlier` the size of the two before. Return that of the last two too.
    """
    shortest, longest = int(fs / _PULSE_HZ[1]), int(fs / _PULSE_HZ[0])
    centred = blocks - blocks.mean(axis=-1, keepdims=True)
    sizes = np.hstack([earlier, abs(centred).max(axis=-1)])
    centred /= sizes[:, 2:, None]
    spectrum = fft.rfft(centred, fft.next_fast_len(blocks.shape[-1] + longest, real=True))
    likeness = fft.irfft(spectrum.real**2 + spectrum.imag**2)[..., : longest + 1]
    periods = shortest + likeness[..., shortest:].argmax(axis=-1)
    repeats = likeness[..., shortest:].max(axis=-1) > _ALIKE * likeness[..., 0]
    if not repeats.any():
        return repeats[:, 0], sizes[:, -2:]
    repeats &= (periods > shortest) & (likeness.min(axis=-1) < 0)  # drift is like itself too, at every short lag
    found = (repeats & (sizes[:, :-2] > 0) & (sizes[:, 2:] > _SUDDEN * sizes[:, :-2])).any(axis=1)
    repeats &= periods >= 8  # with fewer samples, a sine seems to pause
    swing = abs(centred[repeats] - np.median(centred[repeats], axis=-1, keepdims=True))
    quiet = swing < _QUIET * swing.max(axis=-1, keepdims=True)
    likely = quiet.mean(axis=-1) > _PAUSE
    for channel, period, still in zip(
        np.nonzero(repeats)[0][likely], periods[repeats][likely], quiet[likely], strict=True
    ):
        pauses = np.diff(np.flatnonzero(~still)) - 1
        found[channel] |= np.sum(pauses >= _PAUSE * period) > 0.6 * len(still) / period
    return found, sizes[:, -2:]
