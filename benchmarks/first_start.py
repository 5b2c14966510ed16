"""The first `myoline clean` of a short file, which must compile the filters, over a later one."""

import os
import subprocess
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.drive import MYOLINE
from benchmarks.pairs import Ratio, report, seconds

ROUNDS = 3


def first_and_later_s(folder: Path, method: str) -> tuple[float, float]:
    """The file is that of `myoline sample`: 3 channels x 20 s at 1 kHz."""
    with tempfile.TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty}
        times = []
        for run in "first", "later":
            command = [*MYOLINE, "clean", "sample.csv", "--method", method, "-o", str(Path(empty) / f"{run}.csv")]
            times.append(
                seconds(partial(subprocess.run, command, cwd=folder, env=environment, check=True, capture_output=True))
            )
    return times[0], times[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*MYOLINE, "sample"], cwd=folder, check=True, capture_output=True)
        for method in "auto", "offline":
            first, later = zip(*(first_and_later_s(Path(folder), method) for _ in range(ROUNDS)), strict=True)
            ratio = Ratio.of(first, later)
            figure = f"{ratio}; at best {min(first):.1f} s against {min(later):.1f} s"
            report(f"The first clean over a later one, method {method}", figure, "at most 4", ratio.median <= 4)


if __name__ == "__main__":
    main()
