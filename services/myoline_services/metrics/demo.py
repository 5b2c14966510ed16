"""The page's controls, which change the contamination of the live simulated driver."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Demo
from myoline_services.metrics.board import Board
from myoline_services.runtime.sockets import probe


class DemoNoise(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    contaminate: list[Literal["mains", "mains60", "motion", "white", "ecg", "wander", "switching"]] = Field(
        max_length=7
    )
    snr_db: float = Field(ge=-30, le=60)


class NotADemo(MyolineError):
    """No stream takes the controls."""


class Unanswered(MyolineError):
    """The contamination service is down."""


class Controls:
    def __init__(self, board: Board) -> None:
        self._board, settings = board, board.settings
        names = ["mains" if name == "mains50" else name for name in settings.contaminate]
        try:
            self.recipe = DemoNoise.model_validate({"contaminate": names, "snr_db": settings.snr})
        except ValidationError:  # a noise recording, or an SNR that the controls cannot set
            self.recipe = DemoNoise(contaminate=[], snr_db=0)

    def apply_to(self) -> list[str]:
        """The ids of the streams that the controls change."""
        with self._board.lock:
            streams = self._board.streams()
            return [name for name, w in streams.items() if w.stream.live and w.stream.simulated and not w.ended]

    def change(self, body: bytes) -> None:
        """Blocks until the contamination service has answered."""
        if not self.apply_to():
            raise NotADemo("The controls work only on the live simulated driver. Run `myoline up` with no source.")
        try:
            recipe = DemoNoise.model_validate_json(body)
        except ValidationError as error:
            first = error.errors()[0]
            raise MyolineError(
                f"{'.'.join(map(str, first['loc']))[:40] or 'The body'}: {first['msg']}. "
                'Send JSON like {"contaminate": ["mains"], "snr_db": 0}.'
            ) from error
        demo = Demo(contaminate=recipe.contaminate, snr_db=recipe.snr_db)
        if probe("contamination", self._board.settings, asker="metrics", demo=demo) is None:
            raise Unanswered("The contamination service does not answer. Look at its log, and try again.")
        self.recipe = recipe
