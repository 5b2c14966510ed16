"""A model's input as a declared table of names and widths, so that no code counts columns."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float32]


class FeatureTable:
    """The columns are `ratios` and then `values`, each in its order. A change to either needs a newly trained model.

    A ratio of powers is given to the model as a quarter of its logarithm, within 60 dB of 1.
    """

    def __init__(self, ratios: dict[str, int], values: dict[str, int]) -> None:
        widths = ratios | values
        stops = np.cumsum(list(widths.values())).tolist()
        self.columns = {name: slice(stop - widths[name], stop) for name, stop in zip(widths, stops, strict=True)}
        self.width: int = stops[-1]
        self._ratios = slice(sum(ratios.values()))
        self._record = np.dtype([(name, "f4", (width,)) for name, width in widths.items()])

    def blank(self, frames: int, channels: int) -> tuple[Floats, NDArray[np.void]]:
        """Features of 0, and a view of them as frames x channels of records, for a kernel to fill in by name."""
        features = np.zeros((frames, channels, self.width), np.float32)
        return features, features.view(self._record)[..., 0]

    def finished(self, features: Floats) -> Floats:
        """Turn the ratios into what the model is given, in place."""
        ratios = np.maximum(features[..., self._ratios], 1e-6)
        np.log(np.minimum(ratios, 1e6, out=ratios), out=ratios)
        np.multiply(ratios, 0.25, out=features[..., self._ratios])
        return features

    def join(self, frames: int, channels: int, **parts: ArrayLike) -> Floats:
        """Every name needs a part: frames x channels x its width, or anything that broadcasts to that."""
        if parts.keys() != self.columns.keys():
            raise KeyError(f"The parts and the table differ in {sorted(parts.keys() ^ self.columns.keys())}.")
        features = np.empty((frames, channels, self.width), np.float32)
        for name, columns in self.columns.items():
            features[..., columns] = parts[name]
        return self.finished(features)
