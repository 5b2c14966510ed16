"""Variants of the shipped models."""

from myoline.models.artefact import Artefact
from myoline.models.cache import SHIPPED


def variant(kind, description="a variant", graphs_of=None, **changes):
    """Another version of a shipped model, or with `graphs_of` one that has the wrong shape for its kind."""
    source = Artefact.load(SHIPPED / (graphs_of or kind))
    card = source.card.model_copy(update={"kind": kind, "description": description, **changes})
    return Artefact.create(card, {name: source.graph(name) for name in source.card.sha256})
