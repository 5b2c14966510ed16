"""`myoline bench ssa`: SSA beside the 10-450 Hz Butterworth, and the four envelopes."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal as sps

from myoline.analysis.envelopes import envelope
from myoline.denoiser import clean
from myoline.dsp.singular_spectrum import SingularSpectrum
from myoline.methods.classic.bandpass_notch import butterworth_band
from myoline.methods.ssa.filter import CLUSTER_COUNTS, LENGTH_S, MAX_LENGTH, clusters, drop_noise, keep_closest
from myoline.signals import Signal
from myoline.studies.cases import Case, make_cases
from myoline.studies.output import report_figure, report_table

_GROUPS = ("mains", "ecg", "motion", "wander", "white")
_LENGTH = 150
_ENVELOPES: dict[str, Callable[[Signal, float], Signal]] = {
    "Butterworth, 6 Hz": partial(envelope, method="butterworth"),
    "RMS, 150 ms": partial(envelope, method="rms"),
    "moving average, 150 ms": partial(envelope, method="moving-average"),
    "SSA, 150 ms": partial(envelope, method="ssa"),
    "SSA, 250 ms": partial(envelope, method="ssa", window_ms=250),
}


def run(data: Path, out: Path, quick: bool) -> None:
    cases = list(make_cases(data / "test", 1 if quick else 8, max_s=2.0 if quick else 6.0))
    untouched = [case for case in cases if case.group == "clean"][: 1 if quick else 16]
    noisy = [case for case in cases if case.group in _GROUPS and case.snr_db == 0]
    _report_filtering(noisy, untouched, out)
    _report_envelopes(untouched, out)
    _plot_decomposition(next(case for case in noisy if case.group == "mains"), out)


def _report_filtering(noisy: list[Case], untouched: list[Case], out: Path) -> None:
    def ours(x: Signal, fs: float, counts: range) -> Signal:
        return drop_noise(x, fs, min(round(LENGTH_S * fs), MAX_LENGTH), counts)[0]

    filters: dict[str, Callable[[Signal, float], Signal]] = {
        "no filter": lambda x, fs: x,
        "Butterworth, 10-450 Hz": lambda x, fs: sps.sosfiltfilt(butterworth_band(10, 450, fs), x),
        "paper's rule, k = 4": lambda x, fs: keep_closest(x, _LENGTH, range(4, 5)),
        "paper's rule, k automatic": lambda x, fs: keep_closest(x, _LENGTH),
        "our rule, k = 4": partial(ours, counts=range(4, 5)),
        "our rule, k automatic": partial(ours, counts=CLUSTER_COUNTS),
        "method ssa (the same, in blocks)": partial(clean, method="ssa"),
    }
    rows = []
    for name, method in filters.items():
        gains = [np.mean([c.gain_db(method(c.noisy, c.fs)) for c in noisy if c.group == group]) for group in _GROUPS]
        outputs = [(case, method(case.noisy, case.fs)) for case in untouched]
        kept = np.median([case.snr_out_db(y) for case, y in outputs])
        error = np.mean([_rms(np.abs(y) - np.abs(case.noisy)) / _rms(case.noisy) for case, y in outputs])
        rows.append([name, *(f"{db:.1f}" for db in (*gains, kept)), f"{error:.3f}"])
    header = ["filter", *_GROUPS, "clean: SNR out", "paper's error / RMS"]
    report_table(
        out / "filtering.md", "SNR gain in dB at 0 dB, and the error against the rectified input", header, rows
    )


def _report_envelopes(cases: list[Case], out: Path) -> None:
    """No recording has a known envelope, so real EMG is levelled and then given one."""
    rng, errors = np.random.default_rng(0), []
    for case in cases:
        t = np.arange(len(case.clean)) / case.fs
        truth = 0.1 + np.maximum(np.sin(2 * np.pi * rng.uniform(0.5, 1.5) * t + rng.uniform(0, 6)), 0) ** 2
        emg = truth * case.clean / envelope(case.clean, case.fs, window_ms=500)
        smooth = {name: method(emg, case.fs) for name, method in _ENVELOPES.items()}
        errors.append(
            [
                (_rms(y * (y @ truth) / (y @ y) - truth) / _rms(truth), _rms(y - np.abs(emg)) / _rms(emg))
                for y in smooth.values()
            ]
        )
    rows = [[name, *(f"{e:.3f}" for e in pair)] for name, pair in zip(_ENVELOPES, np.mean(errors, axis=0), strict=True)]
    header = ["envelope", "against the imposed envelope", "against the rectified signal"]
    report_table(out / "envelopes.md", "Envelopes: RMS error, relative", header, rows)
    with report_figure(out / "envelopes.png", 9, 3.5) as figure:
        axes = figure.subplots()
        axes.plot(t, np.abs(emg), "0.85", linewidth=0.5, label="rectified")
        for name, y in smooth.items():
            axes.plot(t, y, linewidth=1, label=name)
        axes.set(xlabel="time, s", ylabel="amplitude", xlim=(0, min(3.0, t[-1])), ylim=(0, 2))
        axes.legend(ncols=3)


def _plot_decomposition(case: Case, out: Path) -> None:
    spectrum = SingularSpectrum(case.noisy, _LENGTH)
    shown = slice(round(0.5 * case.fs), round(0.75 * case.fs))
    with report_figure(out / "decomposition.png", 12, 3.5) as figure:
        values, matrix, parts = figure.subplots(1, 3)
        for number, members in enumerate(clusters(spectrum)):
            values.semilogy(
                np.flatnonzero(members) + 1, spectrum.eigenvalues[members] / spectrum.eigenvalues.sum(), "."
            )
            parts.plot(spectrum.reconstruct(members)[shown] / case.noisy.std() - 3 * number, linewidth=0.7)
        matrix.imshow(spectrum.w_correlation()[:40, :40], cmap="Greys", extent=(0.5, 40.5, 40.5, 0.5))
        values.set(title="Singular spectrum of EMG with hum, by cluster", xlabel="component", ylabel="share")
        matrix.set(title="w-correlation")
        parts.set(title="The clusters, rebuilt", xlabel="sample", yticks=[])


def _rms(values: Signal) -> float:
    return float(np.sqrt(np.mean(values**2)))
