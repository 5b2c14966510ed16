"""Keeping a service's models in step with the store."""

import threading
from dataclasses import dataclass
from weakref import WeakKeyDictionary

from myoline.errors import MyolineError
from myoline.models.backends import StoreUnavailable
from myoline.models.cache import ModelCache, check_fits, shipped_model
from myoline.models.model import Model
from myoline.models.store import Index, open_store
from myoline.wire.messages_pb2 import Status
from myoline_services.runtime.logs import Tally, log
from myoline_services.settings import Settings

_POLL_S = 0.5


@dataclass
class _Followed:
    """One kind of model that comes from the store."""

    index: Index
    """The last one that was believed."""
    model: Model
    """The newest that was handed to the service."""
    fault: str = ""
    """Why the store's current version is not that model."""
    may_mend: bool = False
    """Whether the fault is damage, which pushing the same version again repairs."""
    problem: str = ""


class ModelKeeper:
    """A thread fetches and checks new versions, so a slow store never holds up a chunk. `swap` puts them in use."""

    def __init__(self, settings: Settings, tally: Tally, pinned: list[Model] | None = None) -> None:
        self.store = open_store(settings.redis, settings.models_dir)
        self.cache = ModelCache(pinned or [], self._fetch)
        self.label = ""
        """Names the models in use."""
        self._tally = tally
        self._followed: dict[str, _Followed] = {}
        self._ready: dict[str, Model] = {}
        self._users: WeakKeyDictionary[object, tuple[str, Model | None]] = WeakKeyDictionary()
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="models", daemon=True)

    def swap(self) -> None:
        """Call between chunks."""
        if self._watcher.ident is None:  # not sooner, so that a service that fails to start leaves no thread
            self._watcher.start()
        while self._ready:
            kind, model = self._ready.popitem()
            self.cache.in_use[kind] = model
            log.info("Now using model %s.", model.label)
        self.label = ",".join(model.label for model in self.cache.in_use.values())

    def adopt(self, model: Model) -> None:
        """Use a model that is in no store, from the next `swap` until the store's current one changes."""
        self._ready[model.card.kind] = model
        if followed := self._followed.get(model.card.kind):
            followed.model = model

    def used_by(self, worker: object, kind: str, model: Model | None) -> None:
        """For a kind whose models do not fit every stream: what this worker runs, for as long as it exists."""
        self._users[worker] = kind, model

    def report(self, status: Status) -> None:
        """Name the models that are really in use, and say so if they are not those that the store names."""
        problems = [followed.problem for followed in self._followed.values()]
        for kind, current in self.cache.in_use.items():
            models = [model for its_kind, model in self._users.values() if its_kind == kind] or [current]
            labels = sorted({model.label for model in models if model})
            status.models.extend(labels)
            problems += [
                f"A stream keeps {label}, because {current.label} does not fit its channels or its rate. "
                f"Run `myoline models rollback {kind}`."
                for label in labels
                if label != current.label
            ]
        status.problem = " ".join(dict.fromkeys(filter(None, [status.problem, *problems])))

    def close(self) -> None:
        self._closed.set()

    def _fetch(self, kind: str) -> Model:
        """The current version, or else the newest one before it that is whole."""
        index = self.store.seed(kind)
        for version in reversed(index.history):
            try:
                model = self.store.load(kind, version)
                break
            except StoreUnavailable:
                raise
            except MyolineError:
                continue
        else:
            model = shipped_model(kind)
        followed = _Followed(index, model)
        if model.artefact.version != index.current:  # which notes why
            self._take_current(kind, followed)
        self._followed[kind] = followed
        return model

    def _watch(self) -> None:
        while not self._closed.wait(_POLL_S):
            for kind, followed in list(self._followed.items()):
                try:
                    self._follow(kind, followed)
                except MyolineError as error:
                    self._complain(followed, "store_lost", f"Keeping the loaded models. {error}")

    def _follow(self, kind: str, followed: _Followed) -> None:
        index = self.store.index(kind)
        if index.has_forgotten(followed.index):
            is_shipped = followed.index.current == followed.index.seeded
            cure = "restart this service" if is_shipped else "run `myoline models push FOLDER --promote` again"
            lost = f"Keeping {followed.model.label}, though the model store has lost it or its promotion."
            self._complain(followed, "store_reset", f"{lost} Restore the store, or {cure}.")
            return
        earlier, followed.index = followed.index, index
        if index.current != earlier.current or followed.may_mend:
            self._take_current(kind, followed)
        followed.problem = followed.fault

    def _take_current(self, kind: str, followed: _Followed) -> None:
        version, followed.may_mend = followed.index.current, True
        try:
            if version and version != followed.model.artefact.version:
                artefact = self.store.get(kind, version)
                followed.may_mend = False  # these are the bytes that the version stands for
                self._ready[kind] = followed.model = check_fits(Model(artefact))
            followed.fault, followed.may_mend = "", False
        except StoreUnavailable:
            raise
        except MyolineError as error:
            fault = f"Refused a model, and keeping {followed.model.label}. {error}"
            if fault != followed.fault:
                self._tally.note("refused_model", fault)
            followed.fault = followed.problem = fault

    def _complain(self, followed: _Followed, event: str, problem: str) -> None:
        if all(other.problem != problem for other in list(self._followed.values())):
            self._tally.note(event, problem)
        followed.problem = problem
