"""The default detector: two logistic regressions on the square root of each muscle's RMS.

The burst that precedes a press looks nothing like the steady effort that holds the pedal, and the burst that lifts
the foot again looks much like the first. So one model finds the onset and another says whether the pedal is held.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from myoline.brake.frames import Frames
from myoline.brake.pedal import Mask
from myoline.training.brake.examples import INTENT_S, Example, require_steps
from myoline.training.brake.scoring import EARLY_S
from myoline.training.export import sklearn_graph

_N_NEGATIVES, _N_POSITIVES = 10_000, 2_000
_GAIN_SPREAD = 0.15  # of the log of each channel's gain: electrodes never sit the same way twice
_PREPARE_WEIGHT = 3.0


@dataclass(frozen=True)
class _TwoHeads:
    heads: dict[str, Pipeline]
    notes: dict[str, object] = field(default_factory=dict)

    def score(self, features: Frames) -> NDArray[np.floating]:
        return np.column_stack([head.predict_proba(features)[:, 1] for head in self.heads.values()])

    def graphs(self) -> dict[str, bytes]:
        return {name: sklearn_graph(head, head.n_features_in_) for name, head in self.heads.items()}


def fit(examples: Sequence[Example], rng: np.random.Generator, effort: float) -> _TwoHeads:
    def joined(masks: list[Mask]) -> Mask:
        return np.concatenate([mask & example.trusted for mask, example in zip(masks, examples, strict=True)])

    n_channels = len(examples[0].channels)
    frames = np.vstack([example.frames for example in examples])
    rest = joined([~example.near_presses(EARLY_S, 0) for example in examples])
    require_steps(rest.sum())
    weights = _hardness(frames[rest, n_channels : 2 * n_channels])
    weights *= np.where(joined([example.preparing for example in examples])[rest], _PREPARE_WEIGHT, 1.0)
    negatives = rng.choice(np.flatnonzero(rest), _N_NEGATIVES, p=weights / weights.sum())
    positives = {
        "onset": joined([example.near_presses(INTENT_S, 0, onset_only=True) for example in examples]),
        "hold": joined([example.near_presses(INTENT_S, 0) for example in examples]),
    }
    heads = {}
    for name, positive in positives.items():
        require_steps(positive.sum())
        features = frames[np.concatenate([negatives, rng.choice(np.flatnonzero(positive), _N_POSITIVES)])]
        labels = np.arange(len(features)) >= _N_NEGATIVES
        head = make_pipeline(StandardScaler(), LogisticRegression(C=0.1, max_iter=500))
        heads[name] = head.fit(_varied(features, n_channels, rng), labels)
    return _TwoHeads(heads)


def _hardness(levels: Frames) -> NDArray[np.float64]:
    """Weights that favour the moments when many muscles are active, since quiet rest teaches little."""
    logs = np.log(levels.astype(np.float64) + 1e-15)
    activity = ((logs - np.median(logs, axis=0)) / (logs.std(axis=0) + 1e-9)).mean(axis=1)
    weights = np.exp(2 * np.minimum(activity, 3))
    return 0.8 * weights / weights.sum() + 0.2 / len(weights)


def _varied(features: Frames, n_channels: int, rng: np.random.Generator) -> NDArray[np.float64]:
    """Give each example its own electrode gains."""
    rms = features.reshape(len(features), -1, n_channels).astype(np.float64) ** 2
    gains = np.exp(rng.normal(0, _GAIN_SPREAD, (len(rms), 1, n_channels)))
    return np.sqrt(rms * gains).reshape(features.shape)
