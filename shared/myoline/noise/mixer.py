"""Adding contaminants to a stream at a chosen SNR."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from myoline.dsp.resampling import resample
from myoline.errors import MyolineError
from myoline.noise.generators import GENERATORS, Seed, Track, looped
from myoline.noise.kinds import FLAGS, KINDS, Contaminant
from myoline.signals import Signal

SWITCHING = "switching"
SEGMENT_S = 0.5
_PAPER_KINDS = ("motion", "mains", "white")
_ONE_SOURCE = {"mains", "mains50", "mains60", "ecg"}  # one grid and one heart reach every electrode


@dataclass(frozen=True)
class NoiseSpec:
    kinds: tuple[str, ...]
    snr_db: float
    switching: bool = False
    """One kind for each 500 ms segment, in random order, instead of all at once."""
    recordings: dict[str, tuple[Signal, float]] = field(default_factory=dict)
    """The signal and rate of each kind that is a file."""

    @classmethod
    def parse(cls, names: Sequence[str], snr_db: float, fs: float | None = None) -> "NoiseSpec":
        """Each name is a generator, `switching`, or a noise recording. `fs` serves a file that states no rate."""
        kinds = tuple(name for name in names if name != SWITCHING) or _PAPER_KINDS
        recordings = {name: _read_noise(name, fs) for name in kinds if name not in KINDS}
        return cls(kinds, snr_db, SWITCHING in names, recordings)


def _read_noise(name: str, fs: float | None) -> tuple[Signal, float]:
    from myoline.io.reader import read

    if not Path(name).is_file():
        raise MyolineError(
            f"{name!r} is neither a contaminant nor a file. "
            f"Choose from {', '.join(KINDS)} and {SWITCHING}, or name a noise recording."
        )
    try:
        recording = read(name)
    except MyolineError:
        if fs is None:
            raise
        recording = read(name, fs=fs)
    signal = recording.signal
    if signal.shape[1] < recording.fs / 2 or not np.isfinite(signal).all() or not np.ptp(signal, axis=1).all():
        raise MyolineError(f"{name} is flat, has missing samples or is under 0.5 s long. Use another noise recording.")
    return signal, recording.fs


class Mixer:
    """Makes the noise for one stream. The SNR is that of each channel's power about its mean.

    It is exact over the whole recording when `rms` and `total_samples` are known, and in each segment of switching
    noise when `wait` lets the mixer see the segment first. Otherwise it follows `rms`, or the signal so far.
    """

    def __init__(
        self,
        recipe: NoiseSpec,
        fs: float,
        n_channels: int,
        seed: Seed,
        *,
        first_sample: int = 0,
        rms: Sequence[float] = (),
        total_samples: int = 0,
        wait: bool = False,
    ) -> None:
        self._recipe, self._seed, self._n_channels = recipe, seed, n_channels
        self._segment = round(SEGMENT_S * fs)
        self._tracks = [self._make_tracks(kind, fs, [*seed, i]) for i, kind in enumerate(recipe.kinds)]
        self._amplitude = 10 ** (-recipe.snr_db / 20)
        self._rms = np.array(rms)[:, None] if len(rms) else None
        self._wait = wait and recipe.switching
        self._weights = np.full((len(recipe.kinds), n_channels, 1), len(recipe.kinds) ** -0.5)
        if total_samples and not recipe.switching:
            self._weights = self._exact_weights(total_samples)
        self._position = first_sample
        self._clean: list[Signal] = []  # of the segment under way
        self._unit_noise: Signal | None = None
        self._power: Signal = np.zeros((n_channels, 1))
        self._n_segments = 0

    def process(self, clean: Signal) -> Signal:
        """Return the next noise: as long as `clean`, or with `wait` up to the end of the last whole segment."""
        noise: list[Signal] = [np.zeros((self._n_channels, 0))]
        while clean.shape[1]:
            index, offset = divmod(self._position, self._segment)
            part, clean = clean[:, : self._segment - offset], clean[:, self._segment - offset :]
            if self._unit_noise is None:
                self._unit_noise = self._make_segment(index)
            if not self._wait:
                level = np.sqrt(self._power) if self._rms is None else self._rms
                noise.append(self._unit_noise[:, offset : offset + part.shape[1]] * level * self._amplitude)
            self._clean.append(part)
            self._position += part.shape[1]
            if self._position % self._segment == 0:
                noise.append(self.finish())
        return np.hstack(noise)

    def finish(self) -> Signal:
        """Close the segment under way, and return the noise that waited for it."""
        if self._unit_noise is None:
            return np.zeros((self._n_channels, 0))
        clean, noise = np.hstack(self._clean), self._unit_noise
        self._clean, self._unit_noise = [], None
        power = np.ma.masked_invalid(clean.astype(float)).var(axis=1).filled(0)[:, None]
        self._n_segments = min(self._n_segments + 1, 40)
        self._power += (power - self._power) / self._n_segments
        if not self._wait:
            return noise[:, :0]
        stop = (self._position - 1) % self._segment + 1
        return _unit_power(noise[:, stop - clean.shape[1] : stop]) * np.sqrt(power) * self._amplitude

    def labels(self, start: int, n: int) -> list[tuple[int, int]]:
        """(sample, `Contaminant` flags) at `start`, and at each switch in the next `n` samples."""
        flags = [int(FLAGS.get(kind, Contaminant.OTHER)) for kind in self._recipe.kinds]
        if not self._recipe.switching:
            return [(start, sum(set(flags)))]
        segments = range(start // self._segment, (start + n - 1) // self._segment + 1)
        return [(max(start, index * self._segment), flags[self._kind_of(index)]) for index in segments]

    def _kind_of(self, segment: int) -> int:
        return int(np.random.default_rng([*self._seed, len(self._tracks), segment]).integers(len(self._tracks)))

    def _make_tracks(self, kind: str, fs: float, seed: Seed) -> list[Track]:
        if kind in KINDS:
            return [GENERATORS[kind](fs, [*seed, c]) for c in range(1 if kind in _ONE_SOURCE else self._n_channels)]
        signal, recorded_fs = self._recipe.recordings[kind]
        signal = resample(signal[: self._n_channels], recorded_fs, fs)
        return [looped(signal[c % len(signal)], [*seed, c]) for c in range(self._n_channels)]

    def _draw(self, kind: int, start: int, n: int) -> Signal:
        return np.broadcast_to([track(start, n) for track in self._tracks[kind]], (self._n_channels, n))

    def _draw_all(self, start: int, n: int) -> Signal:
        return np.array([self._draw(kind, start, n) for kind in range(len(self._tracks))])

    def _make_segment(self, index: int) -> Signal:
        if self._recipe.switching:
            return _unit_power(self._draw(self._kind_of(index), index * self._segment, self._segment))
        return (self._weights * self._draw_all(index * self._segment, self._segment)).sum(axis=0)

    def _exact_weights(self, total: int) -> Signal:
        """Give every kind the same power over the whole recording, and their sum a power of 1."""
        gram = np.zeros((self._n_channels, len(self._tracks), len(self._tracks)))
        for start in range(0, total, self._segment):
            noise = self._draw_all(start, min(self._segment, total - start))
            gram += np.einsum("icn,jcn->cij", noise, noise) / total
        weights = (np.einsum("cii->ci", gram) + 1e-30) ** -0.5
        weights /= np.sqrt(np.einsum("ci,cij,cj->c", weights, gram, weights) + 1e-30)[:, None]
        return weights.T[:, :, None]


def _unit_power(noise: Signal) -> Signal:
    return noise / np.sqrt(np.mean(noise**2, axis=1, keepdims=True) + 1e-30)
