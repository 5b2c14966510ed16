"""The models that one denoiser or service has in use."""

from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from myoline.errors import MyolineError
from myoline.models.artefact import Artefact
from myoline.models.model import Model

SHIPPED = Path(__file__).parent / "shipped"
"""A folder for each kind."""

SELF_DESCRIBING = {"brake"}
"""Kinds whose card says how to run them, so that any such model may follow any other."""


@cache
def shipped_model(kind: str) -> Model:
    return Model(Artefact.load(SHIPPED / kind))


def check_fits(model: Model) -> Model:
    """Refuse a model that the code for its kind could not run: one shaped unlike the shipped model."""
    kind = model.card.kind
    if not (SHIPPED / kind).is_dir():
        known = ", ".join(sorted(path.name for path in SHIPPED.iterdir()))
        raise MyolineError(f"Myoline has no use for a model of kind {kind!r}. The kinds are: {known}.")
    if kind not in SELF_DESCRIBING and model.signature() != shipped_model(kind).signature():
        raise MyolineError(
            f"Model {model.label} does not have the inputs and outputs of a {kind} model. "
            "Train it with this release's `myoline train`."
        )
    return model


class Shelf:
    """Hands out models by kind: a pinned one, or else what `fetch` finds.

    Ask at every use and keep no reference, because a service replaces models between chunks.
    """

    def __init__(self, pinned: Iterable[Path | Model] = (), fetch: Callable[[str], Model] = shipped_model) -> None:
        models = [pin if isinstance(pin, Model) else check_fits(Model(Artefact.load(pin))) for pin in pinned]
        self.pinned = {model.card.kind: model for model in models}
        self.in_use: dict[str, Model] = {}
        self._fetch = fetch

    def get(self, kind: str) -> Model:
        if kind not in self.in_use:
            self.in_use[kind] = self.pinned.get(kind) or self._fetch(kind)
        return self.in_use[kind]

    def unused_pins(self) -> list[str]:
        return [kind for kind in self.pinned if kind not in self.in_use]
