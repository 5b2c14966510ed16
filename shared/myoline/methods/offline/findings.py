"""Adding up what method `offline` took out of each channel, and saying it in words."""

import numpy as np
from numpy.typing import NDArray

from myoline.methods.offline.assembly import Weights
from myoline.methods.offline.parts import Parts
from myoline.signals import Signal

_WORTH_NAMING_DB = -20.0  # against the muscle that is left
# Some series of beats is always found. It is called a heart's if its pace is steady and most of its template went.
_LEAST_BEATS, _UNSTEADY, _GONE, _GONE_IF_UNSTEADY = 4, 0.06, 0.6, 0.9
_WILD = 20.0  # times the RMS of the median channel
_SAME_TONE_HZ, _MOST_TONES = 1.0, 64
SAMPLES, FLAT, MUSCLE, ALL, HUM, HUM_HZ, HEART, BEATS, BEATS_S, TRAIN_HZ = range(10)


class OfflineFindings:
    def __init__(self, n_channels: int) -> None:
        self._sums = np.zeros((n_channels, TRAIN_HZ + 1))  # counts and energies; `HUM_HZ` is weighted by `HUM`
        self._tones: list[dict[float, float]] = [{} for _ in range(n_channels)]  # the energy at each frequency

    def add_flat(self, channels: NDArray[np.bool_], n_samples: int) -> None:
        self._sums[channels, FLAT] += n_samples

    def add(self, channels: NDArray[np.integer], parts: Parts, weights: Weights, output: Signal, kept: slice) -> None:
        """Only the samples `kept` of the window count, since the rest are another window's."""
        grid, lines = parts.bands.grid, parts.lines
        counted = np.zeros(grid.n_samples, np.float32)
        counted[kept] = 1
        counted = grid.padded(counted[None]) * parts.present
        frames, units = grid.frame_means(counted) * grid.hop, parts.scale[:, 0] ** 2
        hum, tones = (
            np.sum(grid.frame_means(waves**2) * weights.gates[..., gate] ** 2 * frames, axis=1) * units
            for gate, waves in ((1, lines.hum), (2, lines.tone_waves))
        )
        muscle, noise = grid.padded(output / parts.scale), parts.rest + parts.trend + lines.waves
        sums = self._sums[channels]
        sums[:, SAMPLES] += frames.sum(axis=1)
        sums[:, MUSCLE] += np.sum(muscle**2 * counted, axis=1) * units
        sums[:, ALL] += np.sum((noise - muscle) ** 2 * counted, axis=1) * units
        sums[:, HUM] += hum
        sums[:, HUM_HZ] += hum * lines.mains_hz
        sums[:, TRAIN_HZ] = np.where(lines.trains_hz, lines.trains_hz, sums[:, TRAIN_HZ])
        if len(intervals_s := np.diff(parts.beats_s)) >= _LEAST_BEATS:
            beats = np.sum(parts.template**2 * counted, axis=1)
            gone = np.sum((parts.rest - muscle) * parts.template * counted, axis=1) / (beats + 1e-30)
            is_steady = np.median(abs(np.diff(intervals_s))) < _UNSTEADY * np.median(intervals_s)
            is_heart = gone > (_GONE if is_steady else _GONE_IF_UNSTEADY)
            seconds = is_heart * frames.sum(axis=1) / grid.fs
            sums[:, HEART] += is_heart * beats * units
            sums[:, BEATS] += seconds / np.median(intervals_s)
            sums[:, BEATS_S] += seconds
        self._sums[channels] = sums
        for row, hz, strength in lines.tones:
            own = self._tones[channels[row]]
            known = next((other for other in own if abs(other - hz) < _SAME_TONE_HZ), hz)
            if known in own or len(own) < _MOST_TONES:
                total = sum(other for channel, _, other in lines.tones if channel == row)
                own[known] = own.get(known, 0.0) + tones[row] * strength / (total + 1e-30)

    def describe(self) -> list[str]:
        """For each channel. A level in dB is that of the noise against the muscle that is left."""
        rms = np.sqrt(self._sums[:, MUSCLE] / np.maximum(self._sums[:, SAMPLES], 1))
        usual = float(np.median(rms[rms > 0])) if np.count_nonzero(rms) > 2 else np.inf
        return [
            self._text(sums, tones, size / usual)
            for sums, tones, size in zip(self._sums, self._tones, rms, strict=True)
        ]

    @staticmethod
    def _text(sums: Signal, tones: dict[float, float], strength: float) -> str:
        found = [(f"hum at {sums[HUM_HZ] / (sums[HUM] + 1e-300):.2f} Hz", sums[HUM])]
        found += [(f"tone at {hz:.1f} Hz", energy) for hz, energy in tones.items()]
        found.append((f"heartbeat at {60 * sums[BEATS] / (sums[BEATS_S] + 1e-300):.0f} a minute", sums[HEART]))
        other = sums[ALL] - sum(energy for _, energy in found)
        found.append(("drift, motion or other noise", other if other > 0.05 * sums[ALL] else 0.0))
        levels = [(10 * np.log10((energy + 1e-300) / (sums[MUSCLE] + 1e-290)), name) for name, energy in found]
        texts = [
            f"{name} ({round(level):+d} dB)" for level, name in sorted(levels, reverse=True) if level > _WORTH_NAMING_DB
        ]
        if sums[TRAIN_HZ]:
            texts.append(f"pulses at {sums[TRAIN_HZ]:.1f} Hz, which are kept")
        if sums[FLAT]:
            texts.append(f"no signal for {sums[FLAT] / (sums[FLAT] + sums[SAMPLES]):.0%} of the time")
        if strength > _WILD:
            texts.append(f"{strength:.0f} times as strong as the other channels: check its electrode and its unit")
        return ", ".join(texts) or ("clean" if sums[SAMPLES] else "too short to judge")
