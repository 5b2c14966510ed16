"""A denoiser of your own on the Python runtime: a causal 20 Hz high-pass.

myoline up --replace denoiser="python examples/python/denoiser.py"
"""

import numpy as np
from scipy.signal import butter, sosfilt

from myoline_services.api import Chunk, Worker, pack, run_stage, samples_of


class Highpass(Worker):
    def __init__(self, first: Chunk) -> None:
        self.sos = butter(1, 20, "highpass", fs=first.stream.fs, output="sos")
        self.state = np.zeros((1, len(first.stream.channels), 2))

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        for chunk in chunks:
            chunk.cleaned.method = "my-highpass"
            if chunk.kind == Chunk.DATA and chunk.n_samples:  # with no delay, a gap and the end need no samples
                samples = samples_of([chunk])
                cleaned, self.state = sosfilt(self.sos, np.nan_to_num(samples), zi=self.state)
                chunk.cleaned.samples = pack(np.where(np.isnan(samples), np.nan, cleaned))  # missing stays missing
        return chunks


if __name__ == "__main__":
    run_stage("denoiser", Highpass)
