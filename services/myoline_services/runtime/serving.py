"""A service as a process: how it starts, is told to stop, and ends."""

import gc
import os
import signal
from collections.abc import Callable
from contextlib import closing

from myoline.errors import MyolineError
from myoline_services.runtime.logs import READY, log, log_as
from myoline_services.runtime.node import Logic, Node
from myoline_services.settings import Settings
from myoline_services.topology import SERVICES

_PATIENT_NICENESS = 4  # when the cores are short, the braking path gets over twice the share


def serve(name: str, settings: Settings, make_logic: Callable[[Node], Logic]) -> None:
    """Run a service until SIGTERM or SIGINT."""
    log_as(name)
    node = Node(name, settings)
    logic = make_logic(node)
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: setattr(node, "stopping", True))
    gc.freeze()  # a full collection would otherwise walk every imported object in mid-stream
    if SERVICES[name].patience_ms:
        os.nice(_PATIENT_NICENESS)
    log.info("%s %s.", READY, settings.address_of(name, settings.bind))
    try:
        with closing(logic):
            node.run(logic)
    except MyolineError:
        raise
    except Exception as error:
        log.exception("Crashed.")
        raise MyolineError(f"{name} crashed ({error!r}). Run it with `myoline serve` to log the stack.") from error
    log.info("Stopped.")
