"""Who feeds whom. This table is the whole shape of the platform."""

from dataclasses import dataclass
from enum import Enum


class Role(Enum):
    REQUIRED = "required"
    """Exerts back-pressure and loses nothing."""
    OBSERVER = "observer"
    """Holds nobody up. When it falls behind it skips ahead, and the skip is counted."""
    REQUIRED_IN_REPLAY = "required for a replay, an observer for a live source"


@dataclass(frozen=True)
class Service:
    port_offset: int
    """Added to the base port."""
    inputs: dict[str, Role]


SERVICES = {
    "acquisition": Service(0, {}),
    "contamination": Service(1, {"acquisition": Role.REQUIRED}),
    # Rewards flow against the stream: were the agent required there, acknowledgements would wait on themselves.
    "rl-agent": Service(2, {"contamination": Role.REQUIRED, "reward-classifier": Role.OBSERVER}),
    "denoiser": Service(3, {"rl-agent": Role.REQUIRED}),
    "reward-classifier": Service(4, {"denoiser": Role.REQUIRED_IN_REPLAY}),
    "brake-classifier": Service(5, {"denoiser": Role.REQUIRED}),
    # The denoiser's message carries all that the stages before it added, so these two see every output.
    "metrics": Service(
        6, dict.fromkeys(("denoiser", "reward-classifier", "brake-classifier"), Role.REQUIRED_IN_REPLAY)
    ),
    "recorder": Service(
        7, dict.fromkeys(("denoiser", "reward-classifier", "brake-classifier"), Role.REQUIRED_IN_REPLAY)
    ),
}


def is_required(consumer: str, producer: str, live: bool) -> bool:
    """A consumer that the table does not know is an observer."""
    role = SERVICES[consumer].inputs.get(producer) if consumer in SERVICES else None
    return role is Role.REQUIRED or (role is Role.REQUIRED_IN_REPLAY and not live)
