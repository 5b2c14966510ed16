"""Who feeds whom. This table is the whole shape of the platform."""

from dataclasses import dataclass
from enum import Enum

from myoline.errors import MyolineError


class LinkRole(Enum):
    REQUIRED = "required"
    """Exerts back-pressure and loses nothing."""
    OBSERVER = "observer"
    """Holds nobody up. When it falls behind it skips ahead, and the skip is counted."""
    REQUIRED_IN_REPLAY = "required for a replay, an observer for a live source"


@dataclass(frozen=True)
class Service:
    port_offset: int
    """Added to the base port."""
    inputs: dict[str, LinkRole]
    adds: str | None = None
    """The field of a chunk that it fills in."""
    patience_ms: int = 0
    """How long its input may be held back to arrive in batches, which leaves the cores to the braking path."""


# The denoiser's message carries all that the stages before it added, so these three hold every output.
_EVERY_OUTPUT = dict.fromkeys(("denoiser", "reward-classifier", "brake-classifier"), LinkRole.REQUIRED_IN_REPLAY)

SERVICES = {
    "acquisition": Service(0, {}),
    "contamination": Service(1, {"acquisition": LinkRole.REQUIRED}),
    # Rewards flow against the stream: were the agent required there, acknowledgements would wait on themselves.
    "rl-agent": Service(2, {"contamination": LinkRole.REQUIRED, "reward-classifier": LinkRole.OBSERVER}, "choice"),
    "denoiser": Service(3, {"rl-agent": LinkRole.REQUIRED}, "cleaned"),
    "reward-classifier": Service(4, {"denoiser": LinkRole.REQUIRED_IN_REPLAY}, "reward", patience_ms=100),
    "brake-classifier": Service(5, {"denoiser": LinkRole.REQUIRED}, "brake"),
    "metrics": Service(6, _EVERY_OUTPUT, patience_ms=100),
    "recorder": Service(7, _EVERY_OUTPUT, patience_ms=100),
    "lsl-output": Service(8, dict.fromkeys(("denoiser", "brake-classifier"), LinkRole.REQUIRED_IN_REPLAY)),
}

BRAKING_PATH = ("acquisition", "contamination", "rl-agent", "denoiser", "brake-classifier")


def check_name(name: str) -> str:
    if name not in SERVICES:
        raise MyolineError(f"There is no service {name!r}. Choose one of: {', '.join(SERVICES)}.")
    return name


def is_required(consumer: str, producer: str, live: bool) -> bool:
    """A consumer that the table does not know is an observer."""
    role = SERVICES[consumer].inputs.get(producer) if consumer in SERVICES else None
    return role is LinkRole.REQUIRED or (role is LinkRole.REQUIRED_IN_REPLAY and not live)


def feeds(name: str) -> list[str]:
    """The producers whose stream a service takes; not those that it only observes."""
    return [producer for producer in SERVICES[name].inputs if is_required(name, producer, live=False)]
