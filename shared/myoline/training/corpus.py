"""A folder of `.npz` recordings, each with `signal`, `fs`, `source` and `subject` (see docs/data.md)."""

import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal as sps
from scipy.ndimage import median_filter

from myoline.errors import MyolineError
from myoline.signals import Signal

CREDITS = [
    "EMG: Silva et al. 2024 (CC0); Sanchez and Sotelo, UCI EMG dataset in Lower Limb (CC BY 4.0); "
    "MuscleTracker (CC0); PLUX sample signals (MIT); A. Santuz, musclesyneRgies (MIT); pyomeca (Apache-2.0)",
    "More EMG: McManus et al. 2020 (MIT); S. McIntyre, countenance (MIT); Tecchio et al. 2024 (Apache-2.0)",
    "Evoked responses: Nguyen et al., University of Eastern Finland, MEPFeatX (BSD-3-Clause)",
    "Resting noise: P. Svensson and colleagues (MIT); Tecchio et al. 2024 (Apache-2.0); BioSPPy (BSD)",
    "ECG: MIT-BIH Arrhythmia (Moody and Mark) and PTB (Bousseljot et al.), PhysioNet (ODC-By); "
    "OSET (R. Sameni, BSD); PLUX (MIT)",
    "Motion and wander: MIT-BIH Noise Stress Test (Moody, Muldrow and Mark), PhysioNet (ODC-By)",
]
"""For the card of a model trained on the public training split."""
_LINE = 4.0  # times the power around it


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel of one recording."""

    samples: Signal
    fs: float
    person: str

    @property
    def held_out(self) -> bool:
        """True for about one person in five: those on whom settings are chosen."""
        return zlib.crc32(self.person.encode()) % 5 == 0


def load_traces(folder: Path) -> list[Trace]:
    traces = []
    for path in sorted(folder.glob("*.npz")):
        try:
            with np.load(path) as record:
                person = f"{record['source']}/{record['subject']}"
                traces += [Trace(row.astype(float), float(record["fs"]), person) for row in record["signal"]]
        except (KeyError, OSError, ValueError) as error:
            raise MyolineError(f"{path} is not laid out as docs/data.md describes: {error}.") from error
    if not traces:
        raise MyolineError(f"{folder} holds no .npz recordings. Pass --data with a folder laid out as in docs/data.md.")
    return traces


def as_truth(trace: Trace) -> Signal:
    """EMG as clean truth: without its offset and all below 20 Hz, which is artefact and not muscle."""
    highpass = sps.butter(4, 20, "high", fs=trace.fs, output="sos")
    return sps.sosfiltfilt(highpass, trace.samples - trace.samples.mean())


def without_lines(trace: Trace) -> Trace:
    """Cut out each steady line. Left in a recording that serves as clean truth, it teaches that tones are muscle."""
    hz, _, power = sps.spectrogram(trace.samples, trace.fs, "hann", min(round(trace.fs), len(trace.samples)))
    typical = np.exp(np.log(power + 1e-300).mean(axis=1))  # a geometric mean, since lines show in the rests
    lines = hz[(typical > _LINE * median_filter(typical, 21)) & (hz > 20)]
    distance = abs(np.fft.rfftfreq(len(trace.samples), 1 / trace.fs)[:, None] - lines).min(axis=1, initial=1.0)
    return replace(trace, samples=np.fft.irfft(np.fft.rfft(trace.samples) * (distance >= 1), len(trace.samples)))
