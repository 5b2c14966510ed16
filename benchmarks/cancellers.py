"""LMS and RLS with 16 taps, beside padasip."""

from functools import partial

import numpy as np
import padasip

from benchmarks.pairs import report, time_ratio
from myoline.methods.cancellers.update_rules import Canceller, Lms, Rls

TAPS, N_SAMPLES, MEMORY = 16, 40_000, 5000.0
TARGET = 80


def main() -> None:
    rng = np.random.default_rng(0)
    reference = rng.standard_normal((1, N_SAMPLES))
    signal = np.convolve(reference[0], [0.8, 0.4, -0.2])[None, :N_SAMPLES] + rng.standard_normal(N_SAMPLES)
    missing = np.zeros(signal.shape, bool)
    history = Lms(1, 1, TAPS, MEMORY).regressors(reference).copy()  # padasip is handed its input matrix ready made

    def ours(rule: type[Canceller]) -> None:
        """As the methods run it: level tracking and guards included."""
        rule(1, 1, TAPS, MEMORY).process(signal, missing, reference)

    def theirs(name: str, mu: float) -> None:
        padasip.filters.AdaptiveFilter(model=name, n=TAPS, mu=mu, w="zeros").run(signal[0], history)

    for name, rule, mu in (("LMS", Lms, 1 / MEMORY), ("RLS", Rls, 1 - 1 / MEMORY)):
        ratio = time_ratio(partial(theirs, name, mu), partial(ours, rule))
        report(f"{name}, {TAPS} taps: padasip's time over ours", ratio, f"{TARGET} x or more", ratio.median >= TARGET)


if __name__ == "__main__":
    main()
