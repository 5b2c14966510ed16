"""Peak memory of `myoline clean` on 60 minutes against 6, at 16 channels and 2 kHz. Needs 3 GB of temporary disk."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.pairs import report
from myoline.io.contents import Block, Column, Role
from myoline.io.writer import write_sheet
from myoline.io.writers.sheet import Sheet
from myoline.timeline.timeline import Timeline

FS, CHANNELS = 2000, 16
SECOND = 50 * np.random.default_rng(0).standard_normal((CHANNELS, FS)) + 80 * np.sin(
    np.arange(FS) * 2 * np.pi * 50 / FS
)
NAMES = [f"emg{number}" for number in range(CHANNELS)]


def make_input(path: Path, seconds: int) -> None:
    if path.suffix == ".edf":
        columns = [Column(name, "uV", Role.EMG) for name in NAMES]
        write_sheet(
            path, Sheet(columns, list(range(CHANNELS)), Timeline.plain(FS, seconds * FS), [Block(SECOND)] * seconds)
        )
        return
    rows = [f"{i / FS:.4f}"[1:] + "".join(f",{value:.2f}" for value in row) + "\n" for i, row in enumerate(SECOND.T)]
    with path.open("w") as file:
        file.write(",".join(["time", *NAMES]) + "\n")
        for second in range(seconds):
            file.write(str(second).join(["", *rows]))


def clean(suffix: str, method: str, seconds: int) -> tuple[float, float]:
    """Return the command's peak resident megabytes and its processor seconds."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, f"in{suffix}"), Path(folder, f"out{suffix}")
        make_input(source, seconds)
        command = [
            sys.executable,
            "-m",
            "myoline_services",
            "clean",
            str(source),
            "-o",
            str(target),
            "--method",
            method,
        ]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        raise SystemExit(f"myoline clean failed on {seconds} s of {suffix}.")
    return usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), usage.ru_utime + usage.ru_stime


def main() -> None:
    # The text path is the same for every method, so the cheap one serves for it.
    for suffix, method in ((".csv", "bandpass-notch"), (".edf", "auto"), (".edf", "offline")):
        clean(suffix, method, 2)  # compiling the kernels takes memory of its own
        (short_mb, short_s), (long_mb, long_s) = (clean(suffix, method, 60 * minutes) for minutes in (6, 60))
        work, growth = f"clean, {suffix} with {method}, 60 minutes over 6", long_mb / short_mb
        report(
            f"{work}: peak memory", f"{growth:.2f} x ({long_mb:.0f} MB against {short_mb:.0f} MB)", "flat", growth < 1.1
        )
        report(f"{work}: processor time", f"{long_s / short_s:.1f} x ({long_s:.0f} s against {short_s:.0f} s)")


if __name__ == "__main__":
    main()
