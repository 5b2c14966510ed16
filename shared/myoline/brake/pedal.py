"""When a pedal is down."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoline.timeline.gap import runs

Mask = NDArray[np.bool_]

_BOUNCE_S = 0.25  # the switch in the braking report's drives reopens for up to 190 ms
_SHORTEST_PRESS_S = 0.05
_DOWN, _UP = 0.1, 0.05  # shares of the travel
_NOISE_MARGIN = 6.0  # standard deviations


def spans(mask: Mask) -> list[tuple[int, int]]:
    """Return the start and end (exclusive) of each run of true values."""
    return [(start, end) for start, end in runs(mask)]


def pressed(pedal: ArrayLike, fs: float) -> Mask:
    """Debounce a whole recording of a switch or an analogue pedal. A press starts at its first contact.

    A pedal is down from a tenth of its travel. It reads higher when pressed, unless it sits at the top of its range
    both at the start and for most of the recording, as a switch with a pull-up resistor does.
    """
    values = np.asarray(pedal, dtype=np.float64).ravel()
    down = np.zeros(len(values), dtype=bool)
    known = np.isfinite(values)
    if known.sum() < 2:
        return down
    values = np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])
    shortest = max(1, round(_SHORTEST_PRESS_S * fs))
    ordered = np.sort(values)
    spikes = min(shortest - 1, (len(values) - 1) // 2)
    low, high = ordered[spikes], ordered[-1 - spikes]
    if min(np.median(values), np.median(values[:shortest])) > low + 0.75 * (high - low):
        values, low, high = -values, -high, -low
    rest = np.median(values[values <= low + 0.25 * (high - low)])
    noise = 1.4826 * np.median(np.abs(values[values <= (low + high) / 2] - rest))
    travel = high - rest
    if travel <= _NOISE_MARGIN * noise:
        return down
    threshold = min(max(_DOWN * travel, _NOISE_MARGIN * noise), travel / 2)
    last_end = -np.inf
    for start, end in spans(values > rest + threshold * _UP / _DOWN):
        beyond = values[start:end] > rest + threshold
        if beyond.any():
            start += int(beyond.argmax())
            down[int(last_end) if start - last_end < _BOUNCE_S * fs else start : end] = True
            last_end = end
    for start, end in spans(down):
        if np.count_nonzero(values[start:end] > rest + threshold) < shortest:
            down[start:end] = False
    return down
