"""SSA with L = 250, beside ssalib: decompose a series, and rebuild its ten leading components."""

import tracemalloc
from collections.abc import Callable

import numpy as np
import ssalib

from benchmarks.pairs import Ratio, report, time_ratio
from myoline.dsp.singular_spectrum import SingularSpectrum
from myoline.signals import Signal

LENGTH, N_SAMPLES = 250, 60_000
LEADING = list(range(10))
TARGET = 10


def peak_bytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def main() -> None:
    rng = np.random.default_rng(0)
    series = np.abs(rng.standard_normal(N_SAMPLES) * (1.2 + np.sin(np.arange(N_SAMPLES) / 200)))

    def ours() -> Signal:
        return SingularSpectrum(series, LENGTH).reconstruct(LEADING)

    def theirs() -> Signal:
        analysis = ssalib.SingularSpectrumAnalysis(series, window=LENGTH, standardize=False)
        analysis.decompose(full_matrices=False)  # its default would also build an N x N matrix that nothing needs
        return np.asarray(analysis[LEADING])

    np.testing.assert_allclose(ours(), theirs(), atol=1e-8)
    work = f"SSA, L = {LENGTH}, {N_SAMPLES} samples: ssalib's"
    memory = Ratio.of([peak_bytes(theirs)], [peak_bytes(ours)])
    for what, ratio in (("time", time_ratio(theirs, ours, rounds=3)), ("peak memory", memory)):
        report(f"{work} {what} over ours", ratio, f"{TARGET} x or more", ratio.median >= TARGET)


if __name__ == "__main__":
    main()
