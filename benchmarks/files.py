"""`myoline clean` of a long CSV and a long EDF, over `myoline.clean` on the same samples: 16 channels at 2 kHz."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import myoline
from benchmarks.file_memory import make_input
from benchmarks.pairs import Ratio, interleave, report, seconds

MINUTES = 10


def main() -> None:
    for suffix in (".csv", ".edf"):
        with tempfile.TemporaryDirectory() as folder:
            source, target = Path(folder, f"in{suffix}"), Path(folder, f"out{suffix}")
            make_input(source, 60 * MINUTES)
            recording = myoline.read(source)
            myoline.clean(recording.signal[:, :4000], recording.fs)  # compiles the filters for both
            command = [sys.executable, "-m", "myoline_services", "clean", str(source), "-o", str(target)]
            works = (
                partial(subprocess.run, command, check=True, capture_output=True),
                partial(myoline.clean, recording.signal, recording.fs),
            )
            whole, bare = interleave([partial(seconds, work) for work in works], rounds=3)
        ratio = Ratio.of(whole, bare)
        work = f"myoline clean of {MINUTES} minutes of {suffix}, over myoline.clean"
        report(work, f"{ratio}: {min(whole):.1f} s against {min(bare):.1f}", "1.5", ratio.median <= 1.5)


if __name__ == "__main__":
    main()
