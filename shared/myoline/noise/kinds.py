"""The names of the contaminants."""

from enum import IntFlag

KINDS = ("mains", "mains50", "mains60", "motion", "white", "ecg", "wander")
"""What a generator makes. Plain `mains` is 50 Hz."""


class Contaminant(IntFlag):
    """What is in a channel. The values are part of the wire contract."""

    HUM_50 = 1
    HUM_60 = 2
    ECG = 4
    MOTION = 8
    WANDER = 16
    WHITE = 32
    OTHER = 64
    TONE = 128


FLAGS = {
    "mains": Contaminant.HUM_50,
    "mains50": Contaminant.HUM_50,
    "mains60": Contaminant.HUM_60,
    "motion": Contaminant.MOTION,
    "white": Contaminant.WHITE,
    "ecg": Contaminant.ECG,
    "wander": Contaminant.WANDER,
}

_WORDS = {
    Contaminant.HUM_50: "hum at 50 Hz",
    Contaminant.HUM_60: "hum at 60 Hz",
    Contaminant.ECG: "ECG",
    Contaminant.MOTION: "motion artefact",
    Contaminant.WANDER: "baseline wander",
    Contaminant.WHITE: "white noise",
    Contaminant.TONE: "steady tone",
    Contaminant.OTHER: "other noise",
}


def describe(flags: int) -> str:
    """For example "hum at 60 Hz, ECG", or "clean"."""
    return ", ".join(words for flag, words in _WORDS.items() if flags & flag) or "clean"
