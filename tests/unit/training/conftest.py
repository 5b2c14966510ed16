import numpy as np
import pytest
from scipy import signal as sps

from myoline.noise import generators


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    root, rng = tmp_path_factory.mktemp("corpus"), np.random.default_rng(0)
    band = sps.butter(2, (30, 200), "bandpass", fs=1000, output="sos")
    recordings = [("emg", sps.sosfilt(band, rng.standard_normal(9000))) for _ in range(8)]
    recordings += [(kind, generators.GENERATORS[kind](1000, [0])(0, 20_000)) for kind in ("ecg", "motion", "wander")]
    for i, (kind, signal) in enumerate(recordings):
        (root / "train" / kind).mkdir(parents=True, exist_ok=True)
        fields = {"fs": 1000.0, "channels": ["a"], "units": "mV", "source": "simulated", "subject": i}
        np.savez(root / "train" / kind / f"{i}.npz", signal=signal[None], **fields)
    return root
