"""How long a busy stage on the braking path lets the source hold chunks back.

With many streams, most of a stage's time goes on each stream's turn, however few chunks it has. A stage that is short
of time takes several at once anyway, but those before it would go on spending the cores on one chunk at a time.
"""

_IDLE_SHARE = 0.5  # of its working time, which a stage leaves to the others. More adds lag, and less risks a backlog
_LEAST_MS = 10  # the usual chunk: a shorter wait would gather nothing
_MS_A_STREAM, _MOST_MS = 2.5, 80
_SMOOTHING = 0.1


class Patience:
    def __init__(self) -> None:
        self._turn_ms = 0.0

    def worked(self, seconds: float) -> None:
        """Take the wall time that one delivery took."""
        self._turn_ms += _SMOOTHING * (min(1000 * seconds, _MOST_MS) - self._turn_ms)

    def ms(self, n_streams: int, downstream_ms: int) -> int:
        """What to ask for. It is 0 for a few streams, and for any number that the later stages handle with ease."""
        wanted = max((1 + _IDLE_SHARE) * self._turn_ms, downstream_ms)
        allowed = min(wanted, _MS_A_STREAM * (n_streams - 1), _MOST_MS)
        return int(allowed) if allowed > _LEAST_MS else 0
