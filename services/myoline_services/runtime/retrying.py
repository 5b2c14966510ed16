"""For `myoline serve --retry`. A container that exits is started again, so a lasting fault would be told for ever."""

import sys
import time
from collections.abc import Callable
from typing import TypeVar

from myoline.errors import MyolineError

_FIRST_WAIT_S, _LONGEST_WAIT_S = 1.0, 30.0
_IDLE_RATIO = 10  # an attempt may read a long file, so it is followed by a rest of this many times its CPU time

T = TypeVar("T")


def retrying(attempt: Callable[[], T]) -> T:
    """Call `attempt` until it raises no `MyolineError`. A message is printed when it differs from the last."""
    said, wait_s = "", _FIRST_WAIT_S
    while True:
        started_s = time.process_time()
        try:
            return attempt()
        except MyolineError as error:
            if str(error) != said:
                said = str(error)
                print(f"Error: {said} The service waits until this is put right.", file=sys.stderr, flush=True)
        time.sleep(max(wait_s, _IDLE_RATIO * (time.process_time() - started_s)))
        wait_s = min(2 * wait_s, _LONGEST_WAIT_S)
