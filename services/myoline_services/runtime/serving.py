"""A service as a process: how it starts, is told to stop, and ends."""

import gc
from collections.abc import Callable
from contextlib import closing

from myoline import system
from myoline.compiled.notices import on_first_compile
from myoline.errors import MyolineError
from myoline_services.runtime.logs import READY, log, log_as
from myoline_services.runtime.node import Logic, Node
from myoline_services.selection import check_can_serve
from myoline_services.settings import Settings
from myoline_services.topology import SERVICES


def serve(name: str, settings: Settings, make_logic: Callable[[Node], Logic]) -> None:
    """Run a service until Ctrl-C, or until it is asked to stop."""
    system.sharpen_clocks()
    system.hide_event_loop_warning()
    log_as(name)
    on_first_compile(lambda _: None)  # it is logged, and a plain line would spoil the JSON
    check_can_serve(name, settings)
    node = Node(name, settings)
    logic = make_logic(node)
    system.on_stop(lambda: setattr(node, "stopping", True))
    gc.freeze()  # a full collection would otherwise walk every imported object in mid-stream
    if SERVICES[name].patience_ms:
        system.lower_priority()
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
