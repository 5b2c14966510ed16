"""Method `auto` on recordings with no clean truth: real artefacts to look at, and needle EMG."""

from pathlib import Path

import numpy as np
from scipy import signal as sps

from myoline.denoiser import clean
from myoline.io.reader import read
from myoline.noise.kinds import describe
from myoline.signals import Signal
from myoline.studies.denoise.agent import watch
from myoline.studies.output import report_figure, report_table
from myoline.training.corpus import as_truth, load_traces

_DRIVE_RATE_HZ = 1000.0
_SHOWN_S = 14.0


def report(data: Path, out: Path, quick: bool) -> None:
    """Each of the folders `natural`, `driving` and `needle` is used if it is there."""
    few = slice(1 if quick else None)
    natural = {path.stem: read(path) for path in sorted((data / "natural").glob("*.npz"))[few]}
    if natural:
        rows = {name: (r.signal[0, : round(_SHOWN_S * r.fs)], r.fs) for name, r in natural.items()}
        _plot(out / "natural.png", rows)
    for path in sorted((data / "driving").glob("*.mat"))[:1]:
        drive = read(path, _DRIVE_RATE_HZ)
        ends = drive.signal[few, -round(2 * _SHOWN_S * drive.fs) :]
        _plot(out / "drive.png", {name: (row, drive.fs) for name, row in zip(drive.channels, ends, strict=False)})
    if (data / "needle").is_dir():
        _report_needle(data / "needle", out / "needle.md", few)


def _plot(path: Path, rows: dict[str, tuple[Signal, float]]) -> None:
    with report_figure(path, 12, 0.4 + 1.4 * len(rows)) as figure:
        grid = figure.subplots(len(rows), 3, squeeze=False, width_ratios=(3, 3, 1.6))
        for (before, after, spectra), (name, (signal, fs)) in zip(grid, rows.items(), strict=True):
            cleaned, decisions = watch(signal, fs)
            usual = np.bincount([decision.found[0] for decision in decisions]).argmax()
            before.set_title(name, fontsize=9)
            after.set_title(f"cleaned; found {describe(int(usual))}", fontsize=9)
            after.sharey(before)
            for axes, samples, colour in (before, signal - signal.mean(), "grey"), (after, cleaned, "C0"):
                axes.plot(np.arange(len(samples)) / fs, samples, colour, linewidth=0.4)
                hz, power = sps.welch(samples, fs, nperseg=round(fs))
                spectra.semilogy(hz[hz <= 500], power[hz <= 500], colour, linewidth=0.7)
        for axes, unit in zip(grid[-1], ("s", "s", "Hz"), strict=True):
            axes.set_xlabel(unit)


def _report_needle(folder: Path, path: Path, few: slice) -> None:
    rows = []
    for trace in load_traces(folder)[few]:
        truth, cleaned = as_truth(trace), clean(trace.samples, trace.fs)
        peaks, _ = sps.find_peaks(abs(truth), height=3 * truth.std(), distance=round(0.005 * trace.fs))
        snr_db = 10 * np.log10(np.sum(truth**2) / np.sum((cleaned - truth) ** 2))
        rows.append([trace.person, float(snr_db), *map(float, np.percentile(cleaned[peaks] / truth[peaks], (50, 10)))])
    header = ["Recording", "SNR, dB", "spike height kept: median", "10th percentile"]
    report_table(path, "Needle EMG, against itself above 20 Hz", header, rows)
