"""Noisy simulated recordings, for trying Myoline with no data. `myoline sample` writes them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from myoline.atomic import atomic_path
from myoline.brake.simulator import SimulatedDriver
from myoline.errors import MyolineError
from myoline.noise.generators import GENERATORS
from myoline.signals import Signal

FS = 1000
EVENT = "heel_strike"
STRIDES_S = {"slow": 1.3, "usual": 1.1, "fast": 0.9}
"""The mean stride of each walk of the study."""
EFFORTS = {"slow": 0.3, "usual": 0.45, "fast": 0.6}
"""The height of that walk's strongest bursts, as a share of the maximum contraction."""

_WALK_S, _DRIVE_S, _N_DRIVES = 20, 30, 4
_RAMP_S = 0.04  # how long a muscle takes to switch on or off
_REST_UV = 2.0
_DRIVE_NOISE_UV = {"mains": 25.0, "wander": 40.0}


@dataclass(frozen=True)
class _Muscle:
    maximum_uv: float
    """Its RMS in the maximum contraction."""
    bursts: tuple[tuple[float, float, float], ...]
    """Each one's start and stop, as shares of the stride from the heel strike, and its relative height."""
    noise_uv: Mapping[str, float]
    """The RMS of each contaminant."""


_MUSCLES = {
    "sim_tibialis": _Muscle(300, ((0.0, 0.14, 1.0), (0.6, 0.82, 0.7)), {"mains": 90, "wander": 40}),
    "sim_soleus": _Muscle(260, ((0.18, 0.52, 1.0),), {"motion": 110, "wander": 90, "mains": 15}),
    "sim_erector": _Muscle(140, ((0.02, 0.16, 0.8), (0.48, 0.66, 1.0)), {"ecg": 55, "mains": 12}),
}


@dataclass(frozen=True, eq=False)
class Sample:
    """One file. `muscle` is the truth, which is not written."""

    what: str
    channels: list[str]
    muscle: Signal
    noise: Signal
    column: str = ""
    """The name of a last column that is not EMG, if there is one."""
    cells: Iterable[str] = ()


def is_simulated(channels: Iterable[str]) -> bool:
    """Whether a channel has one of Myoline's own simulators' names, which every output made from it keeps."""
    return not {*_MUSCLES, *SimulatedDriver().channels}.isdisjoint(channels)


def walk(seed: int, pace: str = "usual") -> Sample:
    """Standing, walking and standing again, with an event at each heel strike."""
    own_seed = [seed, list(STRIDES_S).index(pace)]
    strides_s = STRIDES_S[pace] * np.random.default_rng(own_seed).uniform(0.97, 1.03, _WALK_S * 2)
    strikes_s = np.round(1.5 + np.cumsum([0, *strides_s]), 3)
    strikes_s = strikes_s[strikes_s < _WALK_S - 1]
    efforts = np.zeros((len(_MUSCLES), _WALK_S * FS))
    for effort, muscle in zip(efforts, _MUSCLES.values(), strict=True):
        for strike_s, stride_s in zip(strikes_s[:-1], np.diff(strikes_s), strict=True):
            for start, stop, height in muscle.bursts:
                burst = _burst(len(effort), strike_s + start * stride_s, strike_s + stop * stride_s)
                effort += EFFORTS[pace] * height * burst
    cells = np.full(efforts.shape[1], "", object)
    cells[np.round(strikes_s * FS).astype(int)] = EVENT
    return Sample(f"walking at the {pace} pace", list(_MUSCLES), *_emg(efforts, own_seed), "event", cells)


def study(seed: int) -> dict[str, Sample]:
    """One person's walks at three paces, and a maximum contraction of each muscle in turn."""
    efforts = np.array([_burst(10 * FS, 1 + 3 * i, 3 + 3 * i) for i in range(len(_MUSCLES))])
    maximum = Sample("a maximum contraction of each muscle", list(_MUSCLES), *_emg(efforts, [seed, len(STRIDES_S)]))
    return {f"walks/{pace}.csv": walk(seed, pace) for pace in STRIDES_S} | {"mvc.csv": maximum}


def drives(seed: int) -> dict[str, Sample]:
    """Stretches of one simulated driver, each with the pedal, and each starting and ending at rest."""
    driver, found = SimulatedDriver(seed), {}
    for number in range(1, _N_DRIVES + 1):
        parts = [driver.read(FS) for _ in range(_DRIVE_S)]
        while not parts[-3][1].any() or parts[-2][1].any():  # until 2 to 3 s after a release
            parts.append(driver.read(FS))
        muscle, pedal = (np.concatenate(own, axis=-1) for own in zip(*parts, strict=True))
        noise = np.array([_noise(_DRIVE_NOISE_UV, [seed, number], i, len(pedal)) for i in range(len(muscle))])
        cells = np.where(pedal, "1", "0")
        found[f"drive{number}.csv"] = Sample("a driver who brakes", driver.channels, muscle, noise, "pedal", cells)
    return found


def write_samples(samples: Mapping[Path, Sample], seed: int) -> None:
    """Write them as CSV. If a file of other contents is in the way, write none."""
    texts = {path: _csv(sample, seed).encode() for path, sample in samples.items()}
    for path, text in texts.items():
        if not _is_free(path, text):
            raise MyolineError(f"{path} is there already, and is not this sample. Move it, or name another with -o.")
    for path, text in texts.items():
        with atomic_path(path) as draft:
            draft.write_bytes(text)


def _is_free(path: Path, text: bytes) -> bool:
    try:
        return not path.exists() or (path.is_file() and path.stat().st_size == len(text) and path.read_bytes() == text)
    except OSError as error:
        raise MyolineError(f"Cannot write {path}: {error.strerror}. Name another with -o.") from error


def _burst(n_samples: int, start_s: float, stop_s: float) -> Signal:
    knots_s = [start_s, start_s + _RAMP_S, stop_s - _RAMP_S, stop_s]
    return np.interp(np.arange(n_samples) / FS, knots_s, [0, 1, 1, 0])


def _emg(efforts: Signal, seed: list[int]) -> tuple[Signal, Signal]:
    """The muscles' signal and the noise. A muscle is Gaussian, and its spectrum peaks near 75 Hz."""
    n_samples = efforts.shape[1]
    hz = np.fft.rfftfreq(n_samples, 1 / FS)
    gain = hz**2 / ((hz**2 + 45**2) * (1 + (hz / 150) ** 2))
    carriers = np.fft.irfft(np.fft.rfft(np.random.default_rng([*seed, 1]).normal(size=efforts.shape)) * gain, n_samples)
    sizes_uv = efforts * [[muscle.maximum_uv] for muscle in _MUSCLES.values()] + _REST_UV
    noise = [_noise(muscle.noise_uv, seed, i, n_samples) for i, muscle in enumerate(_MUSCLES.values())]
    return sizes_uv * carriers / carriers.std(axis=1, keepdims=True), np.array(noise)


def _noise(levels_uv: Mapping[str, float], seed: list[int], channel: int, n_samples: int) -> Signal:
    """All channels of a recording share the one mains."""
    tracks = [GENERATORS[kind](FS, [*seed, 2, 0 if kind == "mains" else 1 + channel]) for kind in levels_uv]
    return np.sum([uv * track(0, n_samples) for uv, track in zip(levels_uv.values(), tracks, strict=True)], axis=0)


def _csv(sample: Sample, seed: int) -> str:
    names = ["time_s", *sample.channels, *filter(None, [sample.column])]
    columns = [np.arange(sample.muscle.shape[1]) / FS, *(sample.muscle + sample.noise)]
    row = "%.3f" + ",%.2f" * len(sample.channels) + ",%s" * bool(sample.column)
    rows = zip(*(column.tolist() for column in columns), *[sample.cells] * bool(sample.column), strict=True)
    heading = f"# SIMULATED and not from a person: {sample.what}. Written by `myoline sample` with seed {seed}."
    return "\n".join([heading, "# Units: uV", ",".join(names), *map(row.__mod__, rows), ""])
