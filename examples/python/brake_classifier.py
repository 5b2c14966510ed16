"""A brake-classifier of your own: a threshold on the level of all channels. It suits the simulated driver.

myoline up --replace brake-classifier="python examples/python/brake_classifier.py"
"""

import numpy as np

from myoline_services.api import Brake, Chunk, Worker, cleaned_of, run_stage

SMOOTHING_S = 0.1
ONSET_UV, RELEASE_UV = 40.0, 25.0  # two thresholds, so that the state does not flicker


class Threshold(Worker):
    def __init__(self, first: Chunk) -> None:
        self.fs, self.power, self.braking = first.stream.fs, 0.0, False

    def process(self, chunks: list[Chunk]) -> list[Chunk]:
        for chunk in chunks:
            cleaned = cleaned_of([chunk])
            if chunk.kind != Chunk.DATA or not cleaned.size or np.isnan(cleaned).any():
                chunk.brake.state, chunk.brake.reason = Brake.UNKNOWN, "no signal"
                continue
            kept = np.exp(-chunk.n_samples / self.fs / SMOOTHING_S)
            self.power = kept * self.power + (1 - kept) * np.mean(cleaned**2)
            self.braking = np.sqrt(self.power) > (RELEASE_UV if self.braking else ONSET_UV)
            chunk.brake.state = Brake.BRAKE if self.braking else Brake.NO_BRAKE
            chunk.brake.probability = self.power / (self.power + ONSET_UV * RELEASE_UV)
        return chunks


if __name__ == "__main__":
    run_stage("brake-classifier", Threshold)
