"""The contamination service."""

import zlib

import numpy as np

from myoline.noise.kinds import KINDS
from myoline.noise.mixer import SWITCHING, Mixer, NoiseSpec
from myoline.wire.messages_pb2 import Chunk, Request, Status
from myoline.wire.samples import bridged_length, pack, samples_of, unpack
from myoline_services.runtime.node import Logic, Node
from myoline_services.runtime.stage import Stage, Worker

_DEMO_SNR_DB = (-30, 60)


class Contamination(Stage):
    def __init__(self, node: Node) -> None:
        super().__init__(node, lambda first: Contaminator(first, self))
        settings = node.settings
        self.recipe = NoiseSpec.parse(settings.contaminate, settings.snr, settings.fs) if settings.contaminate else None
        self.demo_recipe = self.recipe

    def report(self, status: Status, request: Request) -> None:
        super().report(status, request)
        if request.HasField("demo"):
            names, snr_db = list(dict.fromkeys(request.demo.contaminate)), request.demo.snr_db
            # Generators only: a request must never name a file.
            if set(names) <= {*KINDS, SWITCHING} and _DEMO_SNR_DB[0] <= snr_db <= _DEMO_SNR_DB[1]:
                self.demo_recipe = NoiseSpec.parse(names, snr_db) if names else None
            else:
                self.node.tally.note("refused_invalid", "Refused a demo request: unknown contaminant or SNR.")


class Contaminator(Worker):
    def __init__(self, first: Chunk, service: Contamination) -> None:
        self._service, self._stream = service, first.stream
        self._is_demo = first.stream.live and first.stream.simulated
        self._recipe: NoiseSpec | None = None
        self._mixer: Mixer | None = None
        self._held: list[Chunk] = []
        self._noise = np.zeros((len(first.stream.channels), 0))

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        recipe = self._service.demo_recipe if self._is_demo else self._service.recipe
        if recipe is None:
            self._recipe = None
            return chunks
        if recipe is not self._recipe or self._mixer is None:
            self._recipe, self._mixer = recipe, self._make_mixer(recipe, chunks[0].first_sample)
        noise = [self._noise, self._mixer.process(samples_of(chunks))]
        if chunks[-1].kind != Chunk.DATA:
            noise.append(self._mixer.finish())
        self._noise, self._held = np.hstack(noise), self._held + chunks
        done = []
        while self._held and (n := bridged_length(self._held[0])) <= self._noise.shape[1]:
            chunk = self._held.pop(0)
            if chunk.kind == Chunk.DATA:
                chunk.truth.clean = chunk.truth.clean or chunk.samples
                chunk.samples = pack(unpack(chunk.samples, len(self._noise)) + self._noise[:, :n])
                del chunk.truth.labels[:]
                for sample, flags in self._mixer.labels(chunk.first_sample, n):
                    chunk.truth.labels.add(sample=sample, contaminants=flags, snr_db=recipe.snr_db)
            self._noise = self._noise[:, n:]
            done.append(chunk)
        return done

    def _make_mixer(self, recipe: NoiseSpec, first_sample: int) -> Mixer:
        stream = self._stream
        return Mixer(
            recipe,
            stream.fs,
            len(stream.channels),
            [self._service.node.settings.seed, zlib.crc32(stream.id.encode())],
            first_sample=first_sample,
            rms=stream.rms,
            total_samples=stream.total_samples,
            wait=not stream.live,
        )


def build(node: Node) -> Logic:
    return Contamination(node)
