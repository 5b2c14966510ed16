"""Finding the steady lines in a window's spectrum: the mains, tones, and the combs that stimulation makes."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d
from scipy.signal.windows import tukey

from myoline.methods.offline.grid import Grid
from myoline.signals import Samples, Signal

Rows = slice | NDArray[np.intp]

LOWEST_HZ = 17.0
"""Below it the network takes out whatever is not muscle, steady or not."""
_MAINS_HZ, _MAINS_RANGE_HZ = (50.0, 60.0), 1.0
_ORDER_WEIGHTS = np.array([1, 0.6, 0.8, 0.5, 0.7, 0.4, 0.5])
_LEAST_MAINS = 1.5  # nats. It is low, since a false line is small and the network has the last word
_TONE_MARGIN = 9.0  # over the height that chance gives the tallest bin
_TRAINS_HZ = (3.0, 46.5)
_SIDEBANDS_HZ = 12.0
"""In rhythmic work, such as walking, `find_peaks` weighs the hum in time with the rests, which gives each of its lines
a comb of weaker ones up to this far away. They are no evidence of a train."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """Channels x bins: the power over that of the bins nearby. Without a line its mean is 1."""

    heights: Samples
    step_hz: float
    seconds: float
    fs: float

    def at(self, hz: Signal) -> Samples:
        return self.heights[:, np.minimum(np.round(folded(hz, self.fs) / self.step_hz), self.last).astype(int)]

    def of(self, channels: Rows) -> "Peaks":
        return replace(self, heights=self.heights[channels])

    @property
    def last(self) -> int:
        return self.heights.shape[1] - 1

    @property
    def least_tone(self) -> float:
        return float(np.log(self.seconds * self.fs / 2 + 1) + _TONE_MARGIN)


def folded(hz: Signal, fs: float) -> Signal:
    """Where a line appears, if it lies above half the rate."""
    return abs((hz + fs / 2) % fs - fs / 2)


def find_peaks(grid: Grid, signal: Samples) -> Peaks:
    """Quiet stretches count for more, since a line stands out in them."""
    steps = np.diff(signal, prepend=signal[:, :1])  # so that slow artefacts do not set the weights
    power = uniform_filter1d(maximum_filter1d(grid.frame_means(steps**2), 5).astype(float), 5)
    inner = power[:, grid.inner.start // grid.hop : -(-grid.inner.stop // grid.hop)]
    quiet = np.maximum(np.quantile(inner, 0.25, axis=1, keepdims=True), 1e-4 * inner.mean(axis=1, keepdims=True))
    weights = grid.spread(((quiet + 1e-30) / (np.maximum(power, quiet) + 1e-30)).astype(np.float32))
    weighed = (signal * weights)[:, grid.inner] * tukey(grid.n_samples, 0.25).astype(np.float32)
    length = int(fft.next_fast_len(max(2 * grid.n_samples, round(4 * grid.fs)), real=True))
    spectrum = fft.rfft(weighed, length)
    powers, step_hz, seconds = spectrum.real**2 + spectrum.imag**2, grid.fs / length, grid.n_samples / grid.fs
    width = min(round(max(6.0, 14 / seconds) / step_hz), powers.shape[1])
    count = powers.shape[1] // width
    blocks = powers[:, : count * width].reshape(len(powers), count, width)[..., :: max(1, width // 40)]
    floors = np.median(blocks, axis=2) / np.log(2)
    floors = np.maximum(floors, uniform_filter1d(floors, 3))  # a steep slope or a notch beside a bin is no peak
    centres, bins = (np.arange(count) + 0.5) * width, np.arange(powers.shape[1])
    floor = np.array([np.interp(bins, centres, row) for row in floors], np.float32)
    return Peaks(powers / (floor + 1e-7 * floor.mean(axis=1, keepdims=True) + 1e-30), step_hz, seconds, grid.fs)


def find_trains(peaks: Peaks) -> Signal:
    """For each channel, the rate of a train of like pulses, or 0. Its lines are muscle, and stay."""
    rates = np.zeros(len(peaks.heights))
    reach = round(max(1.0, 2 / peaks.seconds) / peaks.step_hz)
    tops = (peaks.heights > peaks.least_tone) & (peaks.heights == maximum_filter1d(peaks.heights, 2 * reach + 1))
    for channel, row in enumerate(tops):
        lines = np.flatnonzero(row) * peaks.step_hz
        lines = lines[(lines > LOWEST_HZ) & (lines < 400)]
        spacings, slack, best = np.diff(lines), max(0.15, 0.5 / peaks.seconds), 3
        foreign = ~near_multiple(lines, _MAINS_HZ[0], 1.5) & ~near_multiple(lines, _MAINS_HZ[1], 1.5)
        heights = peaks.of(slice(channel, channel + 1)).at(lines)[0]
        is_beside = (abs(lines[:, None] - lines[~foreign]) < _SIDEBANDS_HZ) & (heights[:, None] < heights[~foreign])
        foreign &= ~is_beside.any(axis=1)
        for spacing in np.unique(spacings[(spacings > _TRAINS_HZ[0]) & (spacings < _TRAINS_HZ[1])].round(1)):
            orders = np.maximum(np.round(lines / spacing), 1)
            members = abs(lines - orders * spacing) < slack * (1 + 0.5 * orders)
            rate = float(np.median(lines[members] / orders[members])) if members.any() else spacing
            members = near_multiple(lines, rate, 2 * slack)
            in_a_row = int(np.sum(np.diff(np.round(lines[members] / rate)) == 1))
            if in_a_row >= best and np.count_nonzero(members & foreign) >= 2 and not _folds_mains(rate, peaks.fs):
                best, rates[channel] = in_a_row + 1, rate
    return rates


def _folds_mains(rate: float, fs: float) -> bool:
    """At 250 Hz, the harmonics of 60 Hz fold onto a comb of 10 Hz."""
    return fs < 600 and any(near_multiple(np.array([hz, fs]), rate, 0.5).all() and rate < 21 for hz in _MAINS_HZ)


def in_train(hz: Signal, rate_hz: float, seconds: float) -> NDArray[np.bool_]:
    """Whether a line there would be drawn to a line of the train, if there is one."""
    return near_multiple(hz, rate_hz or 1e9, max(0.7, 2 / seconds, min(3, rate_hz / 4)))


def near_multiple(hz: Signal, base_hz: float, slack_hz: float) -> NDArray[np.bool_]:
    return abs(hz - np.round(hz / base_hz) * base_hz) < slack_hz


def find_mains(peaks: Peaks, trains: Signal) -> tuple[float, float] | None:
    """The frequency whose harmonics stand out most in all channels together, and the evidence for it in nats."""
    offsets = np.arange(-_MAINS_RANGE_HZ, _MAINS_RANGE_HZ, min(peaks.step_hz / 3, 0.05))
    candidates = np.concatenate([hz + offsets for hz in _MAINS_HZ])
    harmonics = candidates[:, None] * np.arange(1, len(_ORDER_WEIGHTS) + 1)
    heights = np.maximum(peaks.at(harmonics), 1)
    heights[:, (folded(harmonics, peaks.fs) < LOWEST_HZ) | ((harmonics > peaks.fs / 2) & (peaks.fs >= 600))] = 1
    for channel in np.flatnonzero(trains):
        heights[channel, in_train(harmonics, trains[channel], peaks.seconds)] = 1
    nats = (heights - 1 - np.log(heights)) @ _ORDER_WEIGHTS
    votes = 10 * np.log1p(nats / 10)  # so that one channel cannot outvote the rest
    scores = votes.sum(axis=0) / np.sqrt(len(votes)) - 2 * np.tile(offsets, 2) ** 2
    best = int(scores.argmax())
    return (float(candidates[best]), float(scores[best])) if scores[best] > _LEAST_MAINS else None


def tallest_tone(peaks: Peaks, channel: int, known_hz: list[float]) -> float | None:
    """The frequency of a channel's clearest line, apart from those that are known."""
    hz, heights = np.arange(peaks.last + 1) * peaks.step_hz, peaks.heights[channel].copy()
    heights[(hz < LOWEST_HZ) | (hz > peaks.fs / 2 - 1)] = 0
    for line_hz in known_hz:
        heights[abs(hz - line_hz) < 1 / peaks.seconds + 0.5] = 0
    best = int(heights.argmax())
    return float(hz[best]) if heights[best] > peaks.least_tone else None
