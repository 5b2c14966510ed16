"""A simulated driver: motor-unit EMG of five leg muscles, and the brake pedal."""

import numpy as np
from numpy.typing import NDArray

from myoline.brake.pedal import Mask
from myoline.signals import Signal

_FS = 1000
_N_UNITS = 16
_POTENTIAL_S = np.arange(-15, 16) / _FS
_SENSOR_NOISE_UV = 2.0

# Drive to each muscle, from 0 to 1, in the order of the channels.
_REST = np.array([0.04, 0.04, 0.06, 0.12, 0.10])
_PREPARE = np.array([0.45, 0.10, 0.14, 0.22, 0.16])  # the foot hovers over the brake
_LIFT = np.array([0.95, 0.35, 0.50, 0.60, 0.55])  # the foot leaves the accelerator
_HOLD = np.array([0.12, 0.50, 0.65, 0.45, 0.40])


class SimulatedDriver:
    """Rests, sometimes prepares to brake, and brakes every 8 to 15 s. The muscles lead the pedal by 220-320 ms."""

    fs = float(_FS)

    def __init__(self, seed: int = 0) -> None:
        self.channels = ["sim_tibialis", "sim_gastroc_medial", "sim_gastroc_lateral", "sim_rectus", "sim_adductor"]
        self.units = ["uV"] * len(self.channels)
        self.rms = np.array([26.0, 25.0, 32.0, 30.0, 27.0])
        """Nominal, over a long run."""
        self._rng = np.random.default_rng([seed, 0xB4A6E])
        shape = (len(self.channels), _N_UNITS)
        # The size principle: units recruited later are larger.
        self._recruited_at = np.geomspace(0.02, 0.8, _N_UNITS)
        sizes_uv = 25 + 300 * self._recruited_at * self._rng.uniform(0.85, 1.15, shape)
        u = _POTENTIAL_S / self._rng.uniform(0.0018, 0.0032, (*shape, 1))
        turn = self._rng.uniform(0, 2 * np.pi, (*shape, 1))
        # A mix of the first two Hermite-Rodriguez functions: biphasic and triphasic potentials.
        self._potentials = sizes_uv[..., None] * (2 * np.cos(turn) * u + np.sin(turn) * (1 - 2 * u**2)) * np.exp(-u * u)
        self._signal: Signal = np.zeros((len(self.channels), 0))
        self._pedal = np.zeros(0, dtype=bool)
        self._tail = np.zeros((len(self.channels), len(_POTENTIAL_S) - 1))
        self._since_press_s: float | None = None

    def read(self, n: int) -> tuple[Signal, Mask]:
        """Return the next channels x `n` samples, and whether the pedal is down at each."""
        signals, pedals, ready = [self._signal], [self._pedal], len(self._pedal)
        while ready < n:
            drive, pedal = self._episode()
            signals.append(self._emg(drive))
            pedals.append(pedal)
            ready += len(pedal)
        if len(pedals) > 1:
            self._signal, self._pedal = np.hstack(signals), np.concatenate(pedals)
        signal, self._signal = self._signal[:, :n].copy(), self._signal[:, n:]
        pedal, self._pedal = self._pedal[:n].copy(), self._pedal[n:]
        return signal, pedal

    def _episode(self) -> tuple[NDArray[np.float64], Mask]:
        """Plan the drive to the muscles, from rest through one press and back to rest."""
        uniform = self._rng.uniform
        press_s = uniform(5, 7) if self._since_press_s is None else uniform(8.1, 14.9) - self._since_press_s
        release_s, lift_s = press_s + uniform(1.2, 2.8), press_s - uniform(0.22, 0.32)
        rest, prepare, lift, hold = np.array([_REST, _PREPARE, _LIFT, _HOLD]) * uniform(0.85, 1.15, (4, len(_REST)))
        knots = [(0.0, rest)]
        if press_s > 5 and uniform() < 0.7:
            at = uniform(1.2, press_s - 3.5)
            knots += [(at, rest), (at + uniform(0.15, 0.4), prepare), (at + uniform(1, 1.8), prepare), (at + 2.2, rest)]
        knots += [(lift_s, rest), (lift_s + 0.05, lift), (press_s - 0.06, lift), (press_s + 0.08, hold)]
        knots += [(release_s - 0.1, 0.9 * hold), (release_s + 0.05, prepare), (release_s + 0.5, rest)]
        t = np.arange(round((release_s + 0.6) * _FS)) / _FS
        self._since_press_s = len(t) / _FS - press_s
        times_s, levels = zip(*knots, strict=True)
        drive = np.array([np.interp(t, times_s, muscle) for muscle in np.transpose(levels)])
        return drive, (t >= press_s) & (t < release_s)

    def _emg(self, drive: NDArray[np.float64]) -> Signal:
        n, width = drive.shape[1], len(_POTENTIAL_S)
        signal = np.zeros((len(drive), n + width - 1))
        signal[:, : width - 1] = self._tail
        for channel, level in enumerate(drive):
            for recruited_at, potential in zip(self._recruited_at, self._potentials[channel], strict=True):
                rate_hz = np.where(level > recruited_at, 9 + 30 * (level - recruited_at), 0)
                cycles = np.cumsum(rate_hz) / _FS
                due = np.cumsum(self._rng.gamma(25, 1 / 25, int(1.5 * cycles[-1]) + 2)) - self._rng.uniform()
                firings = np.searchsorted(cycles, due[(due > 0) & (due < cycles[-1])])
                np.add.at(signal[channel], firings[:, None] + np.arange(width), potential[None].repeat(len(firings), 0))
        self._tail = signal[:, n:]
        return signal[:, :n] + self._rng.normal(0, _SENSOR_NOISE_UV, drive.shape)
