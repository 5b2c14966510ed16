"""The end of a braking: the burst that lifts the foot, or else the muscles' return to rest.

Both are judged above a noise floor, so that noise is not taken for a held pedal. The floor is the level at rest before
the braking, which shows steady noise of any colour, or the level in a band above the muscles', which shows white noise
at once. The first is not updated within a braking, or a long press would become the floor.
"""

import numpy as np
from numpy.typing import NDArray

from myoline.brake.frames import Frames
from myoline.brake.settings import STEP_S, Release

Powers = NDArray[np.float64]

FLOOR_STEPS = 1000
"""A longer memory is slower to learn of new noise; a shorter one takes more of the driver's moves for noise."""
_NOISE_TRUSTED = 0.9  # the noise band's level flutters by a tenth, and too high a floor hides a held pedal
_FLOOR_QUANTILE = 0.25  # between the heartbeats
_FLOOR_KEPT = 0.2  # the root of a bare difference would magnify the floor's own flutter
_DROPPED_OUT = 1 / 30  # of the floor's power


def powers_of(frames: Frames, n_windows: int) -> Powers:
    """Steps x (each window, then the noise band) x channels, from `root_rms` frames."""
    shape = len(frames), n_windows + 1, frames.shape[1] // (n_windows + 1)
    return np.square(np.square(frames.astype(np.float64))).reshape(shape)


def floor_of(at_rest: Powers) -> Powers:
    """Each channel's noise floor, from the last window of these steps; zero if there are none."""
    return np.quantile(at_rest[:, -2], _FLOOR_QUANTILE, axis=0) if len(at_rest) else np.zeros(at_rest.shape[2])


def release_features(powers: Powers, floor: Powers) -> NDArray[np.float64]:
    """Steps x values: the root of each window's RMS above the floor, and of the floor itself."""
    powers, floor = powers[:, :-1], np.maximum(floor, _NOISE_TRUSTED * powers[:, -1])[:, None]
    levels = np.concatenate([np.maximum(powers - floor, 0) + _FLOOR_KEPT * floor, floor], axis=1)
    return np.sqrt(np.sqrt(levels)).reshape(len(levels), -1)


class Evidence:
    """What each step adds to the evidence that the pedal is up: the stronger of the two signs."""

    def __init__(self, release: Release, at_rest: Frames) -> None:
        self._n_windows, self._muscles = release.n_windows, release.muscles
        self._weights = STEP_S * np.array([release.lift, release.rest])
        self._floor = floor_of(self._powers(at_rest))

    def of(self, frames: Frames) -> NDArray[np.float64]:
        powers = self._powers(frames)
        features = release_features(powers, self._floor)
        signs = (features[:, None] * self._weights[:, :-1]).sum(axis=2) + self._weights[:, -1]
        # A channel far below its floor has dropped out, and is not relaxed. If all are, the noise has stopped.
        silent = powers[:, :-1].min(axis=1) < _DROPPED_OUT * self._floor
        return np.where(silent.any(axis=1) & ~silent.all(axis=1), 0.0, signs.max(axis=1))

    def _powers(self, frames: Frames) -> Powers:
        return powers_of(frames, self._n_windows)[:, :, self._muscles]


class ReleaseWatch:
    """Remembers the last steps at rest, and within a braking sums the evidence as a CUSUM test does."""

    def __init__(self, release: Release, n_channels: int) -> None:
        self._release = release
        self._at_rest: Frames = np.zeros((FLOOR_STEPS, (release.n_windows + 1) * n_channels), np.float32)
        self._n_at_rest = 0
        self.start()

    def rest(self, frame: Frames) -> None:
        self._at_rest[self._n_at_rest % FLOOR_STEPS] = frame
        self._n_at_rest += 1

    def start(self) -> None:
        """Call this when a braking starts."""
        self._evidence, self._sum = Evidence(self._release, self._at_rest[: self._n_at_rest]), 0.0
        self._coming: list[float] = []

    def update(self, frame: Frames, starting: bool, ahead: Frames | None = None) -> float:
        """Return the sum so far. A step that looks like the start of a press clears it.

        `ahead` is this frame and any later ones that have come. Weighing them all costs no more than weighing one.
        """
        if not self._coming:
            self._coming = self._evidence.of(frame[None] if ahead is None else ahead).tolist()[::-1]
        evidence = self._coming.pop()
        self._sum = 0.0 if starting else max(0.0, self._sum + evidence)
        return self._sum
