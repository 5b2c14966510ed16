"""The simulated drives that the shipped brake model is trained on."""

import numpy as np

from myoline.brake.replay import as_sent
from myoline.brake.simulator import SimulatedDriver
from myoline.noise.generators import GENERATORS
from myoline.training.brake.drives import Drive

_DURATION_S = 60
# Hum, ECG and motion hardly pass the detector's filter. White noise does, so it gets most of the drives.
_CONDITIONS = [
    *[("white", snr_db) for snr_db in (60.0, 10.0, 5.0, 0.0, -5.0, -2.5, -5.0)] * 2,
    *[(kind, -5.0) for kind in ("mains50", "ecg", "motion", "mains60", "wander", "ecg", "motion")],
]


def simulated_drive(seed: int, kind: str, snr_db: float, duration_s: float = _DURATION_S) -> Drive:
    driver = SimulatedDriver(seed)
    n = round(duration_s * driver.fs)
    signal, down = driver.read(n)
    noise = np.array([GENERATORS[kind](driver.fs, [seed, row])(0, n) for row in range(len(signal))])
    signal = signal + noise * driver.rms[:, None] * 10 ** (-snr_db / 20)
    return Drive(f"simulated drive {seed}", as_sent(signal), driver.fs, driver.channels, down, np.zeros(n, dtype=bool))


def simulated_drives(seed: int) -> list[Drive]:
    """The drivers' seeds start at 1000, away from those that the demo uses."""
    first = 1000 + seed * len(_CONDITIONS)
    return [simulated_drive(first + index, *condition) for index, condition in enumerate(_CONDITIONS)]
