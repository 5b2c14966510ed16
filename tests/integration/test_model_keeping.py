"""A running service's models, while its store is emptied, put back or damaged."""

import shutil
from contextlib import closing
from types import SimpleNamespace

import pytest
from tests.support.chunks import Bench
from tests.support.models import variant
from tests.support.processes import RedisServer, wait_for
from typer.testing import CliRunner

from myoline.models.artefact import Artefact
from myoline.models.cache import shipped_model
from myoline.models.store import open_store
from myoline.wire.messages_pb2 import Status
from myoline_services.brake_classifier.service import Decider
from myoline_services.cli.models import app
from myoline_services.harness.trial import drive
from myoline_services.runtime import models as models_module
from myoline_services.runtime.logs import Tally
from myoline_services.runtime.models import ModelKeeper
from myoline_services.runtime.stage import Stage
from myoline_services.settings import Settings

KIND = "brake"
MINE, OTHER = variant(KIND, "mine"), variant(KIND, "another")


class Place:
    """A store, with a way to copy all that it holds and to put a copy back."""

    def __init__(self, folder, server):
        self._folder, self._client = folder, server and server.client
        self.settings = Settings(redis=server and server.url, models_dir=folder)
        self.store = open_store(self.settings.redis, folder)
        self.flags = ["--redis", server.url] if server else ["--models-dir", str(folder)]

    def copy(self):
        if self._client:
            return {key: self._client.dump(key) for key in self._client.scan_iter()}
        return {path: path.is_file() and path.read_bytes() for path in sorted(self._folder.rglob("*"))}

    def put_back(self, copy):
        if self._client:
            self._client.flushall()
            for key, value in copy.items():
                self._client.restore(key, 0, value)
            return
        shutil.rmtree(self._folder)
        for path, content in copy.items():
            path.mkdir(parents=True) if content is False else path.write_bytes(content)

    def choose(self, artefact):
        self.store.seed(KIND)
        self.store.promote(KIND, self.store.push(artefact))


class Service:
    def __init__(self, settings):
        self.node = SimpleNamespace(settings=settings, tally=Tally(quiet=True))
        self.keeper = ModelKeeper(settings, self.node.tally)
        self.keeper.cache.get(KIND)
        self._stage, self.close = Stage(self.node, None, self.keeper), self.keeper.close

    def status(self):
        status = Status()
        self._stage.tick(0.0)
        self._stage.report(status, None)
        return status

    def says(self, artefact, problem=None):
        """Wait until it uses that model, and has a problem with these words, or none."""

        def is_so():
            status = self.status()
            has_it = problem in status.problem if problem else not status.problem
            return has_it and status.models == [f"{KIND}@{artefact.version}"]

        wait_for(is_so, f"{artefact.card.description} and {problem}", 20)

    def looks_again(self):
        """Wait for two more rounds, so that one has seen all that was done before."""
        index, rounds = self.keeper.store.index, []
        self.keeper.store.index = lambda kind: rounds.append(kind) or index(kind)
        wait_for(lambda: len(rounds) > 3, "the next rounds")
        self.keeper.store.index = index


@pytest.fixture(params=["folder", "redis"])
def place(request, tmp_path, monkeypatch):
    monkeypatch.setattr(models_module, "_POLL_S", 0.01)
    if request.param == "folder":
        yield Place(tmp_path / "store", None)
    else:
        with RedisServer(tmp_path) as server:
            yield Place(tmp_path / "store", server)


def test_a_service_keeps_its_model_through_an_empty_and_a_reseeded_store(place):
    place.choose(MINE)
    with closing(Service(place.settings)) as service:
        service.says(MINE)
        place.put_back({})
        service.says(MINE, "has lost it")
        listing = CliRunner().invoke(app, ["list", *place.flags])
        assert shipped_model(KIND).artefact.version in listing.stdout
        assert ("yes" not in listing.stdout.split(), place.copy()) == (True, {})
        for meddle in (place.store.seed_all, lambda: place.store.push(MINE)):
            meddle()
            service.looks_again()
            service.says(MINE, "--promote")
        bench = Bench()
        bench.board.set_services({"brake-classifier": service.status()})
        assert bench.scrape().sum("service_problem") == bench.scrape().sum("model_info", version=MINE.version) == 1
        assert service.node.tally.counts["store_reset"] == 1
        place.store.promote(KIND, MINE.version)
        service.says(MINE)
        place.store.rollback(KIND)
        service.says(shipped_model(KIND).artefact)


def test_an_older_copy_of_the_store_is_not_followed_until_somebody_chooses(place):
    place.choose(OTHER)
    place.store.push(MINE)
    backup = place.copy()
    place.choose(MINE)
    with closing(Service(place.settings)) as service:
        place.put_back(backup)
        service.looks_again()
        service.says(MINE, "has lost it or its promotion")
        place.store.promote(KIND, OTHER.version)
        service.says(OTHER)


@pytest.mark.parametrize("runs_already", [True, False])
def test_a_corrupt_version_that_is_pushed_again_whole_is_loaded(place, runs_already):
    place.choose(OTHER)
    service = Service(place.settings) if runs_already else None
    place.store.push(Artefact(MINE.card, {n: c if n == "card.json" else c[:-1] for n, c in MINE.files.items()}))
    place.store._edit(KIND, lambda index: index.history.append(MINE.version))
    with closing(service or Service(place.settings)) as service:
        service.says(OTHER, "corrupt")
        service.looks_again()
        place.store.push(MINE)
        service.says(MINE)
        assert service.node.tally.counts["refused_model"] == 1


def test_the_status_names_the_model_that_a_stream_kept(place):
    place.choose(MINE)
    first, second, *_ = drive("denoiser")
    with closing(Service(place.settings)) as service:
        decider = Decider(first, service.node, service.keeper)
        decider.process([first])
        place.choose(unfit := variant(KIND, fs=2000.0))
        wait_for(lambda: service.status() and service.keeper.label.endswith(unfit.version), "the swap")
        assert decider.process([second])[0].brake.model.endswith(MINE.version)
        service.says(MINE, "does not fit")


def test_redis_that_is_away_and_then_comes_back_empty(tmp_path, monkeypatch):
    monkeypatch.setattr(models_module, "_POLL_S", 0.01)
    with RedisServer(tmp_path) as server:
        place = Place(tmp_path / "store", server)
        place.choose(MINE)
        with closing(Service(place.settings)) as service:
            server.stop()
            service.says(MINE, "Cannot use Redis")
            (tmp_path / "dump.rdb").unlink()
            server.start()
            service.says(MINE, "has lost it")
            place.choose(OTHER)
            service.says(OTHER)
