"""The general clean-or-noisy classifier, which judges every method but `supdqn`."""

from pathlib import Path

import numpy as np
from scipy import signal as sps
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline

from myoline.dsp.indices import centred, ratio_db
from myoline.methods.supdqn.segments import SEGMENT_S, segment_length
from myoline.reward.features import GeneralFeatures, RecentPower
from myoline.signals import Signal
from myoline.training.corpus import load_traces
from myoline.training.reward.classifiers import LabelledFeatures, fit
from myoline.training.supdqn.episodes import Noises, stretch_of
from myoline.training.supdqn.people import People

CLEAN_ABOVE_DB = 15.0
NOISY_BELOW_DB = 8.0
"""SNR against the larger of the segment's EMG power and the channel's recent mean. Between the two, no label."""

_STEPS = 24
_RATES_HZ = (1000.0, 2000.0, 1000.0, 2000.0, 4000.0, 500.0, 250.0, 200.0)
_STREAMS_AT_ONCE = 16


class Streams:
    """Makes examples from short streams: EMG with bursts and rests, clean, contaminated or cleaned again."""

    def __init__(self, split: Path) -> None:
        self._noises = Noises(split)
        self._recorded = [load_traces(split / kind) for kind in ("ecg", "wander")]

    def examples(self, people: People, n_streams: int, rng: np.random.Generator) -> LabelledFeatures:
        features, snrs_db = [], []
        for turn, first in enumerate(range(0, n_streams, _STREAMS_AT_ONCE)):
            fs, n = _RATES_HZ[turn % len(_RATES_HZ)], min(_STREAMS_AT_ONCE, n_streams - first)
            emg, noise = np.stack([self._stream(people, fs, rng) for _ in range(n)], axis=1)
            extractor, recent, length = GeneralFeatures(fs, n), RecentPower(n), segment_length(fs)
            for start in range(0, emg.shape[1], length):
                part = np.s_[:, start : start + length]
                features.append(extractor.next(emg[part] + noise[part]))
                power = np.mean(emg[part] ** 2, axis=1)
                reference = np.maximum(power, recent.next(power))
                snrs_db.append(ratio_db(reference, np.mean(centred(noise[part]) ** 2, axis=1)))
        rows, snr_db = np.concatenate(features), np.concatenate(snrs_db)
        labelled = ((snr_db > CLEAN_ABOVE_DB) | (snr_db < NOISY_BELOW_DB)) & np.isfinite(rows).all(axis=1)
        return LabelledFeatures(rows[labelled], snr_db[labelled] > CLEAN_ABOVE_DB)

    def _stream(self, people: People, fs: float, rng: np.random.Generator) -> Signal:
        """Return the EMG and the noise, as two rows."""
        emg = people.draw(fs, _STEPS, rng, resting=0.65)
        n = len(emg)
        recorded = [stretch_of(traces[rng.integers(len(traces))], fs, n, rng) for traces in self._recorded]
        kinds = np.vstack([self._noises.varied(fs, n, rng), *recorded])
        kinds /= kinds.std(axis=1, keepdims=True) + 1e-12
        noise = kinds[rng.choice(len(kinds), rng.choice([1, 1, 1, 2, 3]), replace=False)].sum(axis=0)
        noise *= emg.std() / noise.std() * 10 ** (-rng.choice([rng.uniform(-15, 8), rng.uniform(15, 45)]) / 20)
        if rng.random() < 0.3:
            noise *= np.repeat(rng.random(_STEPS // 4) < 0.5, n // (_STEPS // 4))
        if rng.random() < 0.25:
            return np.stack([_denoised(emg, noise, fs, rng), noise * 10 ** (rng.uniform(-45, -25) / 20)])
        return np.stack([emg, noise])


def fit_general(examples: LabelledFeatures, seed: int) -> Pipeline:
    network = MLPClassifier((48, 24), alpha=0.03, batch_size=256, learning_rate_init=0.004, max_iter=40)
    return fit(network.set_params(random_state=seed), examples, range(examples.features.shape[1]))


def _denoised(emg: Signal, noise: Signal, fs: float, rng: np.random.Generator) -> Signal:
    """What a good denoiser leaves of the EMG: its spectrum has holes where the noise was."""
    length = round(SEGMENT_S * fs / rng.choice([2, 8]))
    wanted, unwanted = (sps.stft(x, nperseg=length)[2] for x in (emg, noise))
    power = np.abs(wanted) ** 2
    gain = np.maximum(power / (power + np.mean(np.abs(unwanted) ** 2, axis=1, keepdims=True) + 1e-30), 0.03)
    return sps.istft(wanted * gain, nperseg=length)[1][: len(emg)]
