"""`myoline train reward`: a classifier for each action of `supdqn`, and the general one."""

from pathlib import Path

import numpy as np

from myoline.methods.supdqn.segments import ACTIONS
from myoline.models.artefact import Artefact, Card
from myoline.reward.features import ACTION_FEATURES
from myoline.reward.judge import GENERAL, KIND
from myoline.training.corpus import CREDITS
from myoline.training.export import sklearn_graph
from myoline.training.reward.classifiers import Chosen, LabelledFeatures, choose_classifier
from myoline.training.reward.general import Streams, fit_general
from myoline.training.supdqn.environment import Environment, build_environment
from myoline.training.supdqn.episodes import Noises
from myoline.training.supdqn.people import split_people

_STREAMS_AN_EPISODE = 10


def action_examples(environment: Environment, action: int) -> LabelledFeatures:
    """As in the paper, a filtered segment counts as clean if the filter was the one for its noise."""
    features = environment.affected[action].reshape(-1, len(ACTION_FEATURES))
    kept = np.isfinite(features).all(axis=1)
    return LabelledFeatures(features[kept], environment.desired.ravel()[kept] == action)


def choose_classifiers(learn: Environment, held_out: Environment, seed: int) -> dict[str, Chosen]:
    return {
        name: choose_classifier(action_examples(learn, action), action_examples(held_out, action), seed)
        for action, name in enumerate(ACTIONS)
    }


def action_graphs(chosen: dict[str, Chosen]) -> dict[str, bytes]:
    return {name: sklearn_graph(one.pipeline, len(ACTION_FEATURES)) for name, one in chosen.items()}


def train_reward(split: Path, n_episodes: int, seed: int) -> Artefact:
    rng = np.random.default_rng(seed)
    noises, streams = Noises(split), Streams(split)
    sides = list(zip(split_people(split), (n_episodes, max(2, n_episodes // 3)), strict=True))
    learn, held_out = (build_environment(people, noises, n, None, rng) for people, n in sides)
    chosen = choose_classifiers(learn, held_out, seed)
    examples, unseen = (streams.examples(people, n * _STREAMS_AN_EPISODE, rng) for people, n in sides)
    general = fit_general(examples, seed)
    accuracies = {name: one.accuracy for name, one in chosen.items()}
    accuracies[GENERAL] = general.score(unseen.features, unseen.clean)
    card = Card(
        kind=KIND,
        description="Clean-or-noisy classifiers: one for each action of method supdqn, and one for other methods. "
        "Trained on real EMG with added noise, and scored on the people held out to choose them.",
        credits=CREDITS,
        scores={f"{name}_accuracy": round(accuracy, 4) for name, accuracy in accuracies.items()},
        settings={"episodes": n_episodes, "seed": seed}
        | {name: {"classifier": one.name, "features": one.features} for name, one in chosen.items()},
    )
    return Artefact.create(card, action_graphs(chosen) | {GENERAL: sklearn_graph(general, examples.features.shape[1])})
