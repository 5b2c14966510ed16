"""What the network sees of a window. Every input is a ratio, so one model serves any rate and any units."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from myoline.methods.offline.bands import HIGH_HZ, LOW_HZ
from myoline.methods.offline.grid import LOW_PER_FRAME, Grid, Spectra
from myoline.methods.offline.parts import Parts, Split
from myoline.signals import Samples, Signal

BANDS = len(LOW_HZ) + len(HIGH_HZ)
FRAME_INPUTS = 3 * BANDS + 4 * LOW_PER_FRAME + 13
OVERALL_INPUTS = 5 * BANDS + 12
_QUANTILES = (0.1, 0.5, 0.9)
_SLOW_BEAT = 0.7  # of the template's energy, below about 20 Hz
_USUAL_UNSTEADINESS = 0.02  # of a heart: the change from one interval to the next, over the interval
_MUSCLE_BANDS = slice(LOW_HZ.index(41), len(LOW_HZ) + HIGH_HZ.index(310))
_SLOW_BANDS, _FAST_BANDS = slice(LOW_HZ.index(7), LOW_HZ.index(22.5)), slice(LOW_HZ.index(22.5), None)


@dataclass(frozen=True, eq=False)
class OfflineInputs:
    frames: Samples
    """Channels x frames x `FRAME_INPUTS`. The last input is the share of the frame that is present."""
    overall: Samples
    """Channels x `OVERALL_INPUTS`."""
    envelope: Samples
    """Of the slow bands. The waveform that the network draws itself is in units of it."""
    powers: Samples
    """Channels x frames x `BANDS`: of the rest, or of the rest without the template where that is less."""


def describe(parts: Parts) -> OfflineInputs:
    grid, rest, template = parts.bands.grid, parts.rest_split, parts.template_split
    present = grid.frame_means(parts.present)
    own, beats, left = (
        _powers(parts, *pair) for pair in ((rest.low, rest.high), (template.low, template.high), _less(rest, template))
    )
    shares = (present / present.sum(axis=1, keepdims=True))[..., None]
    muscle = own[..., _MUSCLE_BANDS].sum(axis=2, keepdims=True)
    # The geometric mean, which neither a tall event nor a stretch of silence may move far.
    level = np.exp(np.sum(shares * np.log(muscle + 1e-5 * _mean(muscle, shares) + 1e-20), axis=1, keepdims=True))
    bands = _decibels(own / level)
    slow, fast = (rest.low[:, some].sum(axis=1) for some in (_SLOW_BANDS, _FAST_BANDS))
    envelope = np.sqrt(np.maximum(uniform_filter1d(abs(slow) ** 2, 9), 0) + 1e-20)
    fast_size = np.sqrt(np.maximum(uniform_filter1d(abs(fast) ** 2, 25), 0) + 1e-20)
    fast_template = template.low[:, _FAST_BANDS].real.sum(axis=1)
    waves = (slow.real / envelope, slow.imag / envelope, fast.real / fast_size, np.tanh(fast_template / fast_size))
    columns = [
        bands,
        _contrast(beats, own),
        _contrast(left, own),
        *(grid.by_frame(0.5 * wave) for wave in waves),
        _frame_details(parts, level[..., 0]),
        present[..., None],
    ]
    spread = [
        np.quantile(row[there > 0], _QUANTILES, axis=0).ravel() for row, there in zip(bands, present, strict=True)
    ]
    overall = [
        np.array(spread),
        _decibels(_mean(own, shares) / level)[:, 0],
        2 * _mean(_contrast(left, own) * (beats > 0.3 * _mean(beats, shares)), shares)[:, 0],
        _overall_details(parts, level[:, 0, 0], beats.sum(axis=1)),
    ]
    return OfflineInputs(
        np.concatenate(columns, axis=2, dtype=np.float32),
        np.hstack(overall, dtype=np.float32),
        envelope,
        np.minimum(own, left),
    )


def _less(rest: Split, template: Split) -> tuple[Spectra, Spectra]:
    return rest.low - template.low, rest.high - template.high


def _powers(parts: Parts, low: Spectra, high: Spectra) -> Samples:
    """Channels x frames x `BANDS`."""
    low_powers = parts.bands.grid.frame_means(low.view(np.float32) ** 2).swapaxes(1, 2)
    return np.concatenate([low_powers, parts.bands.products(high, high)], axis=2)


def _mean(values: Signal, shares: Signal) -> Signal:
    return np.sum(values * shares, axis=1, keepdims=True)


def _decibels(ratio: Signal) -> Signal:
    """In units of 17 dB, from the power that one band has at the muscle's usual level."""
    return np.log(np.clip(20 * ratio, 1e-4, 1e9)) / 4


def _contrast(power: Samples, against: Samples) -> Signal:
    return np.log(np.clip((power + 1e-20) / (against + 1e-20), 1e-3, 1e2)) / 3 * (power > 0)


def _frame_details(parts: Parts, level: Samples) -> Samples:
    """How spiky the rest and the lines are, since pulses are muscle and hum is smooth; and where the beats fall."""
    grid, waves = parts.bands.grid, parts.lines.waves
    steps, line_steps = (np.diff(rows, prepend=rows[:, :1]) for rows in (parts.rest, waves))
    powers = [grid.frame_means(rows**2) for rows in (parts.trend, steps, steps + line_steps)]
    powers += [_smoothed(grid, rows**2) for rows in (parts.lines.hum, parts.lines.tone_waves, line_steps)]
    spikiness = [_spikiness(grid, rows) for rows in (steps, line_steps, steps + line_steps, parts.rest + waves)]
    times_s = (np.arange(grid.n_frames) + 0.5) * grid.frame_s
    apart_s = abs(times_s[:, None] - parts.beats_s).min(axis=1, initial=10)
    marks = [np.broadcast_to(np.exp(-apart_s / reach_s), powers[0].shape) for reach_s in (0.03, 0.2)]
    return np.stack([*(_decibels(power / level) for power in powers), *spikiness, *marks], axis=2)


def _smoothed(grid: Grid, rows: Samples) -> Samples:
    return np.maximum(uniform_filter1d(grid.frame_means(rows), 3), 0)


def _spikiness(grid: Grid, rows: Samples) -> Samples:
    """The logarithm of the power over the squared mean size, over three frames: 0.2 for a sine, more for pulses."""
    power, size = _smoothed(grid, rows**2), _smoothed(grid, abs(rows))
    return np.log(np.clip((power + 1e-12) / (size**2 + 1e-12), 1, 50))


def _overall_details(parts: Parts, level: Samples, template_bands: Samples) -> Samples:
    grid, lines, count = parts.bands.grid, parts.lines, len(level)
    tones, n_tones, lowest_hz = np.zeros(count), np.zeros(count), np.zeros(count)
    for channel, hz, power in parts.lines.tones:
        tones[channel], n_tones[channel] = tones[channel] + power, n_tones[channel] + 1
        lowest_hz[channel] = min(lowest_hz[channel] or hz, hz)
    intervals = np.diff(parts.beats_s) if len(parts.beats_s) > 2 else np.ones(2)
    usual = np.median(intervals)
    # A stimulator keeps time and most hearts do not. But a paced heart does, and no response is as slow as its beat.
    is_slow = template_bands[:, : LOW_HZ.index(22.5)].sum(axis=1) > _SLOW_BEAT * template_bands.sum(axis=1)
    unsteadiness = np.maximum(np.median(abs(np.diff(intervals))) / usual, _USUAL_UNSTEADINESS * is_slow)
    details = (
        _decibels(lines.hum_power / level),
        _decibels(tones / level),
        n_tones / 3,
        np.log1p(lowest_hz / 30),
        lines.trains_hz > 0,
        np.log1p(lines.mains_nats) / 2,
        np.log1p(len(parts.beats_s)) / 2,
        np.log(usual),
        np.log(unsteadiness + 1e-3) / 2 + 2,
        np.mean(abs(intervals / usual - 1) > 0.25),
        np.log(grid.n_samples / grid.fs) / 2,
        np.log(min(grid.fs, 4000) / 1000),
    )
    return np.stack(np.broadcast_arrays(*details), axis=1)
