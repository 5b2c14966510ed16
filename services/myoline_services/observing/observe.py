"""The public function."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from os import PathLike
from typing import Any, Literal, overload

from myoline.errors import MyolineError
from myoline.wire.messages_pb2 import Chunk, Stream
from myoline_services.observing.blocks import Block, BlockMaker
from myoline_services.observing.decisions import BrakeDecision, DecisionMaker
from myoline_services.observing.inbox import Inbox
from myoline_services.observing.link import Link
from myoline_services.observing.placing import Placer

_SERVICES = {"cleaned": "denoiser", "brake": "brake-classifier"}


@overload
def observe(
    what: Literal["cleaned"] = "cleaned",
    *,
    stream: str | None = None,
    address: str | None = None,
    keys: str | PathLike[str] | None = None,
    pid: int | None = None,
    timeout_s: float = 10.0,
) -> Iterator[Block]: ...


@overload
def observe(
    what: Literal["brake"],
    *,
    stream: str | None = None,
    address: str | None = None,
    keys: str | PathLike[str] | None = None,
    pid: int | None = None,
    timeout_s: float = 10.0,
) -> Iterator[BrakeDecision]: ...


def observe(
    what: str = "cleaned",
    *,
    stream: str | None = None,
    address: str | None = None,
    keys: str | PathLike[str] | None = None,
    pid: int | None = None,
    timeout_s: float = 10.0,
) -> Iterator[Block] | Iterator[BrakeDecision]:
    """Read the cleaned signal or the brake decisions of a running platform, until its streams end.

    It starts up to 4 s in the past, except that the decisions of a live stream start now. It never holds the platform
    up. If your loop falls over 30 s behind, what it misses is marked as a gap.

    Parameters
    ----------
    what : {"cleaned", "brake"}
        Which output to read.
    stream : str, optional
        Read only the stream of this name. By default all are read, in turns.
    address : str, optional
        The platform's `--address`, such as `"tcp://127.0.0.1:{port}"`. By default it is `MYOLINE_ADDRESS` if that is
        set, and otherwise your `myoline up` on this computer.
    keys : path, optional
        The folder from `myoline keys`, if the platform at `address` uses one.
    pid : int, optional
        The process number of `myoline up`, if you are running several.
    timeout_s : float
        How long to wait for a platform that does not answer. While your `myoline up` runs, it is always waited for.

    Returns
    -------
    iterator of Block or of BrakeDecision
        A `Block` whenever cleaned samples come, or each `BrakeDecision`.

    Raises
    ------
    MyolineError
        If no platform answers, or it has no such output or stream.

    Examples
    --------
    >>> from myoline_services.api import observe
    >>> for block in observe("cleaned"):  # doctest: +SKIP
    ...     print(block.time_s[0], block.signal.std(axis=1))
    >>> for decision in observe("brake"):  # doctest: +SKIP
    ...     if decision.changed:
    ...         print(decision.time_s, decision.state.name)
    """
    if what not in _SERVICES:
        raise MyolineError(f'There is no output {what!r} to observe. Choose "cleaned" or "brake".')
    if not (isinstance(timeout_s, int | float) and timeout_s > 0):
        raise MyolineError(f"timeout_s cannot be {timeout_s!r}. Pass a number of seconds above 0.")

    def outputs() -> Iterator[Any]:
        make = BlockMaker if what == "cleaned" else partial(DecisionMaker, since_us=time.time_ns() // 1000)
        connect = partial(Link, _SERVICES[what], timeout_s, pid, address=address, keys=keys)
        with closing(Inbox(connect, stream)) as inbox:
            yield from outputs_of(inbox.batches(), make)

    return outputs()


def outputs_of(
    batches: Iterable[list[Chunk]], make: Callable[[str, Stream, Placer], BlockMaker | DecisionMaker]
) -> Iterator[Block | BrakeDecision]:
    """Each batch holds chunks of one stream, in order. An empty one says that nothing more is waiting."""
    placer = Placer()
    makers: dict[str, BlockMaker | DecisionMaker] = {}
    for chunks in batches:
        for chunk in chunks:
            name, start, hole = placer.place(chunk)
            maker = makers.get(name) or makers.setdefault(name, make(name, chunk.stream, placer))
            yield from maker.add(start, chunk, hole)
        if chunks:
            yield from maker.flush()
        else:
            for maker in makers.values():
                yield from maker.pause(is_last=False)
    for maker in makers.values():
        yield from maker.pause(is_last=True)
