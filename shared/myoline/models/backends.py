"""Where a store keeps its bytes: Redis or a folder. docs/models.md gives both layouts."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol
from urllib.parse import urlsplit

from myoline.atomic import atomic_path
from myoline.errors import MyolineError

Edit = Callable[[bytes | None], bytes]


class StoreUnavailable(MyolineError):
    """The store cannot be reached now. It may come back."""


class Backend(Protocol):
    def kinds(self) -> list[str]: ...

    def read_index(self, kind: str) -> bytes | None: ...

    def edit_index(self, kind: str, edit: Edit) -> None:
        """Replace the index atomically. `edit` may be called more than once."""

    def read_files(self, kind: str, version: str) -> dict[str, bytes]: ...

    def write_files(self, kind: str, version: str, files: dict[str, bytes]) -> None: ...


class FolderBackend:
    def __init__(self, folder: Path) -> None:
        self._root = folder

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreUnavailable(
                f"Cannot use the model folder {self._root}: {error.strerror}. Set MYOLINE_MODELS_DIR to another."
            ) from error

    def kinds(self) -> list[str]:
        return sorted(path.parent.name for path in self._root.glob("*/index.json"))

    def read_index(self, kind: str) -> bytes | None:
        path = self._root / kind / "index.json"
        with self._reaching():
            return path.read_bytes() if path.exists() else None

    def edit_index(self, kind: str, edit: Edit) -> None:
        with self._locked(kind), atomic_path(self._root / kind / "index.json") as draft:
            draft.write_bytes(edit(self.read_index(kind)))

    def read_files(self, kind: str, version: str) -> dict[str, bytes]:
        with self._reaching():
            return {path.name: path.read_bytes() for path in (self._root / kind / version).glob("*")}

    def write_files(self, kind: str, version: str, files: dict[str, bytes]) -> None:
        with self._locked(kind):
            if self.read_files(kind, version) != files:
                with atomic_path(self._root / kind / version) as draft:
                    draft.mkdir()
                    for name, content in files.items():
                        (draft / name).write_bytes(content)

    @contextmanager
    def _locked(self, kind: str) -> Iterator[None]:
        from filelock import FileLock

        with self._reaching():
            (self._root / kind).mkdir(parents=True, exist_ok=True)
            with FileLock(self._root / kind / ".lock"):
                yield


class RedisBackend:
    _PREFIX = "myoline:models:"

    def __init__(self, url: str) -> None:
        import redis
        from redis.backoff import NoBackoff
        from redis.retry import Retry

        self._errors = (redis.RedisError, OSError)
        try:
            parts = urlsplit(url)
            self._place = parts.netloc.rpartition("@")[2] or parts.path  # never the password
            self._client: Any = redis.Redis.from_url(
                url, socket_timeout=5, socket_connect_timeout=2, retry=Retry(NoBackoff(), 1)
            )
        except (ValueError, TypeError) as error:
            raise MyolineError("The Redis URL is not valid. Write it like redis://127.0.0.1:6379.") from error

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            yield
        except self._errors as error:
            raise StoreUnavailable(
                f"Cannot use Redis at {self._place} ({str(error).rstrip('.')}). "
                "Start it or correct --redis; without that option, models are kept in a folder."
            ) from error

    def kinds(self) -> list[str]:
        with self._reaching():
            return sorted({key.decode().split(":")[2] for key in self._client.scan_iter(f"{self._PREFIX}*:index")})

    def read_index(self, kind: str) -> bytes | None:
        with self._reaching():
            return self._client.get(f"{self._PREFIX}{kind}:index")

    def edit_index(self, kind: str, edit: Edit) -> None:
        key = f"{self._PREFIX}{kind}:index"

        def attempt(pipeline: Any) -> None:
            edited = edit(pipeline.get(key))
            pipeline.multi()
            pipeline.set(key, edited)

        with self._reaching():
            self._client.transaction(attempt, key)

    def read_files(self, kind: str, version: str) -> dict[str, bytes]:
        with self._reaching():
            files = self._client.hgetall(f"{self._PREFIX}{kind}:{version}")
        return {name.decode(errors="replace"): content for name, content in files.items()}

    def write_files(self, kind: str, version: str, files: dict[str, bytes]) -> None:
        with self._reaching():
            self._client.hset(f"{self._PREFIX}{kind}:{version}", mapping=files)
