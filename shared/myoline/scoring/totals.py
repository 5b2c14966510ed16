"""What is counted for a stream."""

from collections import Counter
from dataclasses import dataclass, field

from myoline.brake.events import State

PEDALS = ("up", "down", "none")


@dataclass
class Totals:
    """It passes from one epoch of a stream to the next, so that a source's restart resets no counter."""

    samples: int = 0
    gaps: int = 0
    lost_samples: int = 0
    skipped_samples: int = 0
    brakings: int = 0
    choices: Counter[str] = field(default_factory=Counter)
    """One for each channel of each decision: `right`, `wrong` or `unscored`."""
    verdicts: Counter[str] = field(default_factory=Counter)
    """One for each channel of each segment: `clean`, `noisy` or `unjudged`."""
    brake_samples: Counter[tuple[State, str]] = field(default_factory=Counter)
    """By the state decided and one of `PEDALS`."""

    def agent_accuracy(self) -> float | None:
        scored = self.choices["right"] + self.choices["wrong"]
        return self.choices["right"] / scored if scored else None

    def brake_accuracy(self) -> float | None:
        """Balanced, since the pedal is nearly always up. `unknown` is never right."""
        recalls = [
            self.brake_samples[right, pedal] / n
            for right, pedal in ((State.NO_BRAKE, "up"), (State.BRAKE, "down"))
            if (n := sum(self.brake_samples[state, pedal] for state in State))
        ]
        return sum(recalls) / len(recalls) if recalls else None
