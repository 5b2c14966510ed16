"""Draws before-after.png from what the README's commands write. Run: python docs/img/before_after.py"""

import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib.figure import Figure

import myoline

COMMANDS = ("sample", "clean sample.csv -o clean.csv --method offline")
NOISES = ("Mains hum", "Motion artefact", "Heartbeat")
SHOWN_S = (0.0, 5.0)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for command in COMMANDS:
            subprocess.run([sys.executable, "-m", "myoline_services", *command.split()], cwd=folder, check=True)
        before, after = (myoline.read(Path(folder, name)) for name in ("sample.csv", "clean.csv"))
    figure = Figure(figsize=(10, 3.9), layout="constrained")
    rows = figure.subplots(len(before.channels), 2, sharex=True, sharey="row")
    shown = slice(*(round(s * before.fs) for s in SHOWN_S))
    for channel, row in enumerate(rows):
        for axes, recording, colour in zip(row, (before, after), ("#666666", "#0b62a4"), strict=True):
            for event in recording.events:
                axes.axvline(event.onset_s, color="#e08a1e", linewidth=0.8)
            axes.plot(recording.time_s[shown], recording.signal[channel, shown], color=colour, linewidth=0.5)
            axes.set_xlim(SHOWN_S)
            axes.spines[["top", "right"]].set_visible(False)
        row[0].set_ylabel(f"{before.channels[channel].removeprefix('sim_')}\n\u00b5V")
        row[0].text(0, 1.02, NOISES[channel], transform=row[0].transAxes, va="bottom", fontsize=9)
    rows[0][0].set_title("Before: sample.csv (simulated)", pad=16)
    rows[0][1].set_title("After: clean.csv", pad=16)
    figure.supxlabel("Time in seconds. The orange lines are heel strikes.", fontsize=10)
    figure.align_ylabels()
    figure.savefig(Path(__file__).with_name("before-after.png"), dpi=120)


if __name__ == "__main__":
    main()
