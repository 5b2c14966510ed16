"""Choosing one action's clean-or-noisy classifier: the best of six kinds, on the features that LIME ranks highest."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from myoline.errors import import_extra
from myoline.reward.features import ACTION_FEATURES
from myoline.signals import Signal

CANDIDATES: dict[str, Callable[[int], Any]] = {
    "SVM": lambda seed: CalibratedClassifierCV(SVC(C=10), cv=2, ensemble=False),
    "LDA": lambda seed: LinearDiscriminantAnalysis(),
    "NN": lambda seed: MLPClassifier((32, 16), learning_rate_init=0.01, max_iter=40, random_state=seed),
    "tree": lambda seed: DecisionTreeClassifier(max_depth=8, min_samples_leaf=10, random_state=seed),
    "logistic": lambda seed: LogisticRegression(max_iter=500),
    "k-NN": lambda seed: KNeighborsClassifier(15),
}
_EXPLAINED = 24


@dataclass(frozen=True, eq=False)
class LabelledFeatures:
    features: Signal
    clean: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Chosen:
    name: str
    pipeline: Pipeline
    """It takes all the features, and drops those that it does not use."""
    features: list[str]
    accuracy: float
    accuracies: dict[str, float]
    """Of every candidate on all the features."""
    influence: dict[str, float]
    """Each feature's mean absolute LIME weight."""


def fit(classifier: Any, examples: LabelledFeatures, columns: Sequence[int]) -> Pipeline:
    pipeline = make_pipeline(ColumnTransformer([("used", StandardScaler(), list(columns))]), classifier)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # the networks get a fixed number of epochs
        return pipeline.fit(examples.features, examples.clean.astype(int))


def choose_classifier(learn: LabelledFeatures, held_out: LabelledFeatures, seed: int) -> Chosen:
    def attempt(name: str, columns: Sequence[int]) -> tuple[float, Pipeline]:
        pipeline = fit(CANDIDATES[name](seed), learn, columns)
        return float(pipeline.score(held_out.features, held_out.clean)), pipeline

    fitted = {name: attempt(name, range(len(ACTION_FEATURES))) for name in CANDIDATES}
    name = max(fitted, key=lambda name: fitted[name][0])
    influence = lime_influence(fitted[name][1], learn.features, seed)
    ranked = np.argsort(-influence).tolist()
    subsets = {n: attempt(name, sorted(ranked[:n])) for n in range(4, len(ACTION_FEATURES))} | {
        len(ACTION_FEATURES): fitted[name]
    }
    n = max(subsets, key=lambda n: subsets[n][0])  # a tie goes to the fewer
    return Chosen(
        name,
        subsets[n][1],
        [ACTION_FEATURES[column] for column in sorted(ranked[:n])],
        subsets[n][0],
        {candidate: accuracy for candidate, (accuracy, _) in fitted.items()},
        dict(zip(ACTION_FEATURES, influence.tolist(), strict=True)),
    )


def lime_influence(pipeline: Pipeline, features: Signal, seed: int) -> Signal:
    """Explain a sample of the rows, and average the size of each feature's weight."""
    lime = import_extra("lime.lime_tabular", "train", "Choosing the reward's features")
    explainer = lime.LimeTabularExplainer(
        features, discretize_continuous=False, sample_around_instance=True, feature_selection="none", random_state=seed
    )
    total = np.zeros(features.shape[1])
    for row in np.random.default_rng(seed).choice(features, _EXPLAINED):
        for column, weight in explainer.explain_instance(row, pipeline.predict_proba, num_samples=300).as_map()[1]:
            total[column] += abs(weight)
    return total / _EXPLAINED
