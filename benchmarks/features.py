"""All 17 features over sliding windows, beside LibEMG working out the ten that it shares by name."""

import importlib.util
import sys
from importlib import import_module
from typing import Any

import numpy as np

import myoline
from benchmarks.pairs import report, time_ratio

FS, N_CHANNELS, DURATION_S, WINDOW, STEP = 1000, 8, 60, 200, 50
SAME_FORMULA = ["MAV", "WL", "RMS", "DASDV"]
SHARED = [*SAME_FORMULA, "ZC", "SSC", "WAMP", "VAR", "MFL", "LD"]
TARGET = 3


def libemg_module(name: str) -> Any:
    """Import one module without the package's `__init__`, which needs a GUI toolkit and device drivers."""
    package = importlib.util.find_spec("libemg")
    if package is None:
        raise ModuleNotFoundError("No module named 'libemg'", name="libemg")
    sys.modules.setdefault("libemg", importlib.util.module_from_spec(package))
    return import_module(f"libemg.{name}")


def main() -> None:
    extractor = libemg_module("feature_extractor").FeatureExtractor()
    signal = np.random.default_rng(0).standard_normal((N_CHANNELS, DURATION_S * FS))
    windows = libemg_module("utils").get_windows(signal.T, WINDOW, STEP)  # LibEMG is handed its windows ready made

    def ours() -> dict[str, Any]:
        return myoline.features(signal, FS, window_ms=1000 * WINDOW / FS, step_ms=1000 * STEP / FS)

    def theirs(names: list[str]) -> dict[str, Any]:
        return extractor.extract_features(names, windows)

    for name, values in theirs(SAME_FORMULA).items():
        np.testing.assert_allclose(ours()[name], values.T)
    ratio = time_ratio(lambda: theirs(SHARED), ours)
    report(
        "Features: LibEMG's time for its 10 over ours for all 17", ratio, f"{TARGET} x or more", ratio.median >= TARGET
    )
    report(
        "Features: LibEMG's time for the 4 equal ones over ours for all 17",
        time_ratio(lambda: theirs(SAME_FORMULA), ours),
    )


if __name__ == "__main__":
    main()
