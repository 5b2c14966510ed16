"""The model store: immutable versions of each kind, and a pointer to the current one."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Annotated

from pydantic import AwareDatetime, BaseModel, Field, ValidationError

from myoline.errors import MyolineError
from myoline.models.artefact import NAME_PATTERN, Artefact
from myoline.models.backends import Backend, FolderBackend, RedisBackend
from myoline.models.cache import FIRST_AGENT, SHIPPED, check_fits
from myoline.models.model import Model

LAYOUT_VERSION = 1
Version = Annotated[str, Field(pattern=r"^[0-9a-f]{12}$")]


class Index(BaseModel):
    """All that changes about one kind. It is replaced as a whole, so the pointer moves atomically."""

    format_version: int = LAYOUT_VERSION
    versions: dict[Version, str] = {}
    """When each was pushed."""
    history: list[Version] = []
    """The versions promoted, oldest first. The last is current."""
    seeded: Version | None = None
    """The shipped version, while nobody has promoted or rolled back. A newer release may then replace it."""
    chosen_at: AwareDatetime | None = None
    """When somebody last promoted or rolled back. Earlier releases leave it out."""

    @property
    def current(self) -> str | None:
        return self.history[-1] if self.history else None

    def has_forgotten(self, earlier: "Index") -> bool:
        """Whether the store was emptied or put back to an older copy since `earlier`, and nobody has chosen since."""
        if self.current in (None, earlier.current):
            return self.current is None
        if self.current == self.seeded:  # no command leads from a choice back to the seed
            return earlier.current != earlier.seeded
        if self.chosen_at and earlier.chosen_at:
            return self.chosen_at < earlier.chosen_at
        last_push, earlier_push = (max(index.versions.values(), default="") for index in (self, earlier))
        return not self.chosen_at and earlier.current not in self.versions and last_push <= earlier_push

    def mark_chosen(self) -> None:
        now = datetime.now(UTC)  # it never goes back, even if this computer's clock is behind the last chooser's
        self.chosen_at = max(now, self.chosen_at + timedelta(microseconds=1)) if self.chosen_at else now
        self.seeded = None


class Store:
    def __init__(self, backend: Backend) -> None:
        self._backend = backend

    def kinds(self) -> list[str]:
        return self._backend.kinds()

    def index(self, kind: str) -> Index:
        if not re.fullmatch(NAME_PATTERN, kind):
            raise MyolineError(f"{kind!r} is not a kind of model. `myoline models list` shows the kinds.")
        return _parse(kind, self._backend.read_index(kind))

    def get(self, kind: str, version: str) -> Artefact:
        if version not in self.index(kind).versions:
            raise MyolineError(f"The store has no {kind} model {version!r}. `myoline models list` shows what it has.")
        artefact = Artefact.from_files(self._backend.read_files(kind, version), f"Model {kind}@{version} in the store")
        if (artefact.card.kind, artefact.version) != (kind, version):
            raise MyolineError(f"Model {kind}@{version} was altered in the store. Push it again.")
        return artefact

    def load(self, kind: str, version: str) -> Model:
        return check_fits(Model(self.get(kind, version)))

    def push(self, artefact: Artefact) -> str:
        """Add a version, without making it current."""
        kind, version = artefact.card.kind, artefact.version
        self._backend.write_files(kind, version, artefact.files)
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self._edit(kind, lambda index: index.versions.setdefault(version, now))
        return version

    def promote(self, kind: str, version: str) -> None:
        """Make a version current, if it is whole and of the right shape."""
        self.load(kind, version)

        def edit(index: Index) -> None:
            index.mark_chosen()
            if index.current != version:
                index.history.append(version)

        self._edit(kind, edit)

    def rollback(self, kind: str) -> str:
        """Go back to the version that was current before, and return it."""

        def edit(index: Index) -> None:
            if len(index.history) < 2:
                raise MyolineError(f"No earlier {kind} model was ever current. Use `myoline models promote` instead.")
            index.mark_chosen()
            index.history.pop()

        edit(self.index(kind))  # refuses before anything is written
        return self._edit(kind, edit).history[-1]

    def seed(self, kind: str) -> Index:
        """Add this release's shipped model, and make it current unless somebody has chosen one."""
        shipped, index = Artefact.load(SHIPPED / kind), self.index(kind)
        if index.current and (shipped.version in index.versions or self._steers_a_first_denoiser(kind)):
            return index
        version = self.push(shipped)

        def edit(index: Index) -> None:
            if index.current == index.seeded != version:
                index.seeded = version
                index.history.append(version)

        return self._edit(kind, edit)

    def seed_all(self) -> None:
        for folder in sorted(SHIPPED.iterdir()):
            self.seed(folder.name)

    def _steers_a_first_denoiser(self, kind: str) -> bool:
        """Somebody chose a denoiser of format 1. With a newer agent, it would not give what it gave."""
        index = self.index("denoiser") if kind == FIRST_AGENT.name else Index()
        with suppress(MyolineError):  # a damaged denoiser is reported by the service that loads it
            if index.current and index.current != index.seeded:
                return self.get("denoiser", index.current).card.format_version == 1
        return False

    def _edit(self, kind: str, change: Callable[[Index], object]) -> Index:
        index = Index()

        def edit(text: bytes | None) -> bytes:
            nonlocal index
            index = _parse(kind, text)
            change(index)
            return index.model_dump_json(indent=2).encode()

        self._backend.edit_index(kind, edit)
        return index


def open_store(redis_url: str | None = None, folder: Path | None = None) -> Store:
    """Redis if a URL is given; else the folder, by default one in the user's data directory."""
    if redis_url:
        return Store(RedisBackend(redis_url))
    if folder is None:
        from platformdirs import user_data_path

        folder = user_data_path("myoline") / "models"
    return Store(FolderBackend(folder))


def _parse(kind: str, text: bytes | None) -> Index:
    try:
        index = Index() if text is None else Index.model_validate_json(text)
    except ValidationError as error:
        raise MyolineError(
            f"The store's index of {kind} models is damaged. Restore it, or delete it and push the models again."
        ) from error
    if index.format_version > LAYOUT_VERSION:
        raise MyolineError(f"A newer Myoline wrote this store (layout {index.format_version}). Upgrade Myoline.")
    return index
