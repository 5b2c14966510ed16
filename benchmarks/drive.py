"""A simulated drive at 2 kHz with any number of channels, and a default brake model that fits it."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from myoline.brake.simulator import SimulatedDriver
from myoline.dsp.resampling import resample
from myoline.noise.mixer import Mixer, NoiseSpec
from myoline.wire.samples import Samples

FS = 2000
MYOLINE = [sys.executable, "-m", "myoline_services"]


def channel_names(n_channels: int) -> list[str]:
    return [f"EMG{i + 1}" for i in range(n_channels)]


def noisy_drive(n_channels: int, seconds: int, seed: int = 0) -> tuple[Samples, Samples]:
    """The signal and the pedal. Hum, ECG and white noise at 5 dB keep the network busy on every channel."""
    driver = SimulatedDriver(seed)
    signal, pedal = driver.read(seconds * 1000)
    rows = np.arange(n_channels) % len(signal)
    signal = resample(signal, driver.fs, FS)[rows]
    mixer = Mixer(NoiseSpec.parse(["mains", "ecg", "white"], 5), FS, n_channels, [seed], rms=list(driver.rms[rows]))
    return (signal + mixer.process(signal)).astype(np.float32), np.repeat(pedal, 2).astype(np.float32)


def train_brake_model(folder: Path) -> Path:
    """It reads the first eight channels."""
    signal, pedal = noisy_drive(8, 60, seed=1)
    np.savez(folder / "training.npz", signal=np.vstack([signal, pedal]), fs=FS, channels=[*channel_names(8), "pedal"])
    arguments = [str(folder / "training.npz"), "--channels", ",".join(channel_names(8)), "--pedal", "pedal"]
    subprocess.run(
        [*MYOLINE, "train", "brake", *arguments, "-o", str(folder / "brake")], check=True, capture_output=True
    )
    return folder / "brake"
