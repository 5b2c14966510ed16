"""What a program or a service of your own needs (docs/swapping.md). Of `myoline_services`, only this is public."""

import sys
from collections.abc import Callable

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Brake, Chunk
from myoline.wire.samples import cleaned_of, pack, samples_of
from myoline_services.acquisition.program import run_source
from myoline_services.observing.blocks import Block
from myoline_services.observing.decisions import BrakeDecision
from myoline_services.observing.observe import observe
from myoline_services.runtime.serving import serve
from myoline_services.runtime.stage import Stage, Worker
from myoline_services.settings import load_settings
from myoline_services.topology import check_name, feeds

__all__ = [
    "Block",
    "Brake",
    "BrakeDecision",
    "Chunk",
    "Worker",
    "cleaned_of",
    "observe",
    "pack",
    "run_source",
    "run_stage",
    "samples_of",
]


def run_stage(service: str, make_worker: Callable[[Chunk], Worker]) -> None:
    """Be one of the platform's services until told to stop. Settings come from the `MYOLINE_*` variables.

    Run the program with `myoline up --replace SERVICE="python mine.py"`.

    Parameters
    ----------
    service : {"contamination", "rl-agent", "denoiser", "reward-classifier", "brake-classifier"}
        The service to replace.
    make_worker : callable
        Takes the first `Chunk` of a stream, and returns a `Worker` for it. It is called for each stream, and again
        after a gap of over 3 s.

    Returns
    -------
    None
        Once the service has stopped. If it cannot run, the program exits with the reason.

    Examples
    --------
    >>> from myoline_services.api import Worker, run_stage
    >>> class Unchanged(Worker):
    ...     def process(self, chunks):
    ...         for chunk in chunks:
    ...             chunk.cleaned.samples = chunk.samples
    ...         return chunks
    >>> run_stage("denoiser", lambda first: Unchanged())  # doctest: +SKIP
    """
    try:
        if len(feeds(check_name(service))) != 1:
            raise MyolineError(f"The {service} is not a stage. Name one with one input, such as denoiser.")
        serve(service, load_settings(), lambda node: Stage(node, make_worker))
    except MyolineError as error:
        sys.exit(f"Error: {error}")
