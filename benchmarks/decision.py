"""Chunk in to brake decision out, with the default models and every service running: 8 channels at 2 kHz."""

import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

import myoline
from benchmarks.chains import CHUNK_S, bare_chain, myoline_chain, paced, quantile_ms
from benchmarks.drive import FS, MYOLINE, channel_names, noisy_drive, train_brake_model
from benchmarks.pairs import Ratio, report
from myoline.brake.detector import BrakeDetector
from myoline.models.artefact import Artefact
from myoline.models.model import Model
from myoline.wire.messages_pb2 import Stream
from myoline.wire.samples import Samples
from myoline_services.launcher.addresses import usable_port
from myoline_services.settings import Settings

ROUNDS, ROUND_S = 7, 5


def models_in_one_process(model: Path) -> Callable[[Samples], object]:
    denoiser = myoline.Denoiser(FS, 8)
    detector = BrakeDetector(
        Model(Artefact.load(model)), FS, channel_names(8), method="auto", clean_delay=denoiser.delay
    )
    return lambda samples: detector.process(samples, denoiser.process(samples))


def main() -> None:
    signal = noisy_drive(8, (ROUNDS + 1) * ROUND_S)[0]
    stream = Stream(id="bench", fs=FS, channels=channel_names(8), live=True)
    commands = {name: [*MYOLINE, "serve", name] for name in Settings().running() if name != "acquisition"}
    ours, peer, models = [], [], []
    with tempfile.TemporaryDirectory() as folder:
        model = train_brake_model(Path(folder))
        alone, port = models_in_one_process(model), usable_port("127.0.0.1", 0)
        with bare_chain() as bare_trip, myoline_chain(stream, commands, brake_model=model, port=port) as ends:
            for stretch in np.split(signal, ROUNDS + 1, axis=1):
                chunks = np.split(stretch, round(ROUND_S / CHUNK_S), axis=1)
                ours.append(paced(ends.trip, chunks, ends.idle))
                models.append(paced(alone, chunks))
                peer.append(list(np.add(paced(bare_trip, chunks), models[-1])))
    del ours[0], peer[0], models[0]  # the warm-up
    for name, share, target in (("median", 0.5, 1.5), ("p99", 0.99, 2)):
        ours_ms, peer_ms = ([quantile_ms(durations, share) for durations in rounds] for rounds in (ours, peer))
        ratio = Ratio.of(ours_ms, peer_ms)
        work = f"Chunk to decision, {name} ({statistics.median(ours_ms):.2f} ms): ours over the bare chain plus models"
        report(work, ratio, f"at most {target}", ratio.median <= target)
    share_of_chunk = Ratio([statistics.mean(durations) / CHUNK_S for durations in models])
    report("The models' mean time over a chunk's duration", share_of_chunk, "under 0.2", share_of_chunk.median < 0.2)


if __name__ == "__main__":
    main()
