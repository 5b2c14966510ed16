"""What a service of your own needs (docs/swapping.md). Of `myoline_services`, only this module is public."""

import sys
from collections.abc import Callable

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Chunk
from myoline.wire.samples import cleaned_of, pack, samples_of
from myoline_services.runtime.serving import serve
from myoline_services.runtime.stage import Stage, Worker
from myoline_services.settings import load_settings
from myoline_services.topology import check_name, feeds

__all__ = ["Chunk", "Worker", "cleaned_of", "pack", "run_stage", "samples_of"]


def run_stage(service: str, make_worker: Callable[[Chunk], Worker]) -> None:
    """Be that service until SIGTERM, with a worker for each stream. Settings come from `MYOLINE_*` variables."""
    try:
        if len(feeds(check_name(service))) != 1:
            raise MyolineError(f"The {service} is not a stage. Name one with one input, such as denoiser.")
        serve(service, load_settings(), lambda node: Stage(node, make_worker))
    except MyolineError as error:
        sys.exit(f"Error: {error}")
