"""A run whose every sample and braking is known, written with no platform."""

import numpy as np

from myoline.io.run.container import RunWriter
from myoline.wire.messages_pb2 import Brake, Chunk, Stream
from myoline.wire.samples import pack

FS, DELAY, N_SAMPLES, LENGTH = 1000, 63, 30_000, 50
GAP, NAN, BRAKINGS, EVENT, FIRST_S = (9000, 9500), (20_003, 20_005), [(4000, 5000), (25_000, 25_500)], 12_345, 100


def record(folder, names=("leg",), channels=("a", "b"), label="stim", brake=None, ends=True):
    """Return the input. The cleaned signal is half of it, and the n-th stream is n times the first."""
    x = np.random.default_rng(0).normal(size=(len(channels), N_SAMPLES)).astype(np.float32)
    x[:, slice(*GAP)] = x[0, slice(*NAN)] = np.nan
    folder.mkdir(exist_ok=True)
    writer, late = RunWriter(folder / "run.mcap"), np.pad(x / 2, ((0, 0), (DELAY, 0)))
    starts = [first for first in range(0, N_SAMPLES + ends, LENGTH) if not GAP[0] < first < GAP[1]]
    for seq, first in enumerate(starts):
        for times, name in enumerate(names, 1):
            chunk = Chunk(stream=Stream(id=name, fs=FS, channels=channels, units=["uV"] * len(channels)), seq=seq)
            chunk.first_sample, chunk.clock_s, n_cleaned = first, FIRST_S + first / FS, DELAY
            if first == GAP[0]:
                chunk.kind, chunk.n_samples, chunk.gap_reason = Chunk.GAP, GAP[1] - first, "packets were lost"
            elif first == N_SAMPLES:
                chunk.kind = Chunk.END
            else:
                chunk.n_samples, chunk.samples, n_cleaned = LENGTH, pack(times * x[:, first : first + LENGTH]), LENGTH
            if first <= EVENT < first + LENGTH:
                chunk.events.add(label=label, offset=EVENT - first)
            is_braking = any(start <= first < stop for start, stop in BRAKINGS)
            chunk.brake.CopyFrom(brake or Brake(state=Brake.BRAKE if is_braking else Brake.NO_BRAKE, probability=0.75))
            writer.add("brake-classifier", chunk)  # which a recorder may hear first
            chunk.cleaned.samples = pack(times * late[:, first : first + n_cleaned])
            chunk.cleaned.delay, chunk.cleaned.method = DELAY, "auto"
            writer.add("denoiser", chunk)
    writer.close()
    return x
