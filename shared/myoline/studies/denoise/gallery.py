"""Methods `auto` and `offline` on recordings with no clean truth: real artefacts to look at, and needle EMG."""

from itertools import product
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
_Row = tuple[float, dict[str, Signal]]  # the rate, and by their titles a channel and its two cleanings


def report(data: Path, out: Path, quick: bool) -> None:
    """Each of the folders `natural`, `driving` and `needle` is used if it is there."""
    few = slice(1 if quick else None)
    if natural := {path.stem: read(path) for path in sorted((data / "natural").glob("*.npz"))[few]}:
        starts = {name: (r.signal[:, : round(_SHOWN_S * r.fs)], r.fs) for name, r in natural.items()}
        _plot(out / "natural.png", [row for name, start in starts.items() for row in _rows([name], *start)])
    for path in sorted((data / "driving").glob("*.mat"))[:1]:
        drive = read(path, _DRIVE_RATE_HZ)
        _plot(
            out / "drive.png", _rows(drive.channels[few], drive.signal[:, -round(2 * _SHOWN_S * drive.fs) :], drive.fs)
        )
    if (data / "needle").is_dir():
        _report_needle(data / "needle", out / "needle.md", few)


def _rows(names: list[str], signal: Signal, fs: float) -> list[_Row]:
    """For the first channels, one for each name. Method `offline` has all of them."""
    rows = []
    for name, raw, offline in zip(names, signal, clean(signal, fs, "offline"), strict=False):
        auto, decisions = watch(raw, fs)
        usual = np.bincount([decision.found[0] for decision in decisions]).argmax()
        rows.append((fs, {name: raw - raw.mean(), f"auto: {describe(int(usual))}": auto, "offline": offline}))
    return rows


def _plot(path: Path, rows: list[_Row]) -> None:
    with report_figure(path, 16, 0.4 + 1.4 * len(rows)) as figure:
        grid = figure.subplots(len(rows), 4, squeeze=False, width_ratios=(3, 3, 3, 1.6))
        for (*traces, spectra), (fs, signals) in zip(grid, rows, strict=True):
            traces[2].sharey(traces[1])
            for axes, (title, samples), colour in zip(traces, signals.items(), ("grey", "C0", "C1"), strict=True):
                axes.set_title(title, fontsize=9)
                axes.plot(np.arange(len(samples)) / fs, samples, colour, linewidth=0.4)
                hz, power = sps.welch(samples, fs, nperseg=round(fs))
                spectra.semilogy(hz[hz <= 500], power[hz <= 500], colour, linewidth=0.7)
        for axes, unit in zip(grid[-1], ("s", "s", "s", "Hz"), strict=True):
            axes.set_xlabel(unit)


def _report_needle(folder: Path, path: Path, few: slice) -> None:
    rows = []
    for method, trace in product(("auto", "offline"), load_traces(folder)[few]):
        truth, cleaned = as_truth(trace), clean(trace.samples, trace.fs, method)
        peaks, _ = sps.find_peaks(abs(truth), height=3 * truth.std(), distance=round(0.005 * trace.fs))
        snr_db = 10 * np.log10(np.sum(truth**2) / np.sum((cleaned - truth) ** 2))
        rows.append(
            [
                f"{method}: {trace.person}",
                float(snr_db),
                *map(float, np.percentile(cleaned[peaks] / truth[peaks], (50, 10))),
            ]
        )
    header = ["Recording", "SNR, dB", "spike height kept: median", "10th percentile"]
    report_table(path, "Needle EMG, against itself above 20 Hz", header, rows)
