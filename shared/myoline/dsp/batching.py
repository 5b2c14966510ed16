"""Working on many streams in one call. On a few channels, a NumPy or ONNX call costs more than its arithmetic.

Code is written for one stream. Under `together`, each stream's work pauses at a `@batched` method until the other
streams have come as far. Their state and arguments are then stacked, the method runs once, and each stream goes on
with its own rows. Anywhere else, such a method is an ordinary call.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial, wraps
from itertools import accumulate, pairwise
from typing import Any, ClassVar, TypeVar, cast

import numpy as np
from greenlet import getcurrent, greenlet
from numpy.typing import NDArray

_MAX_VALUES = 1 << 17  # in a stack's first argument: enough to share among cores, yet within their cache

_Method = TypeVar("_Method", bound=Callable[..., Any])


class Stackable:
    """State that can be stacked with another stream's. No row may affect another, not even in its rounding."""

    ROWS: ClassVar[tuple[str, ...]] = ()
    """All that a batched method changes, or that differs by stream: arrays, by first axis, and other `Stackable`s.

    Anything else is taken from the first stream alone. tests/unit/dsp/test_batching.py finds what is missing here.
    """
    batch_key: Hashable
    """Objects with a batched method are stacked only where this is equal."""


@dataclass(slots=True)
class _Call:
    runner: "_Runner"
    method: Callable[..., Any]
    owner: Stackable
    arrays: tuple[NDArray[Any], ...]


class _Runner(greenlet):
    """Runs task after task, since a new greenlet costs more than a stream's share of a batch."""

    def run(self, task: Callable[[], object]) -> None:
        while True:
            task()
            task = self.pause(None)

    def pause(self, call: _Call | None) -> Any:
        return cast(greenlet, self.parent).switch(call)


class Batcher:
    """For use on one thread. `on_fallback` is told when a stack fails, and its streams are worked on one by one."""

    def __init__(self, on_fallback: Callable[[str, Exception], None]) -> None:
        self._on_fallback = on_fallback
        self._idle: list[_Runner] = []
        self._paused: list[_Call] = []

    def together(self, tasks: Sequence[Callable[[], object]]) -> None:
        """Run one task for each stream, all to their end."""
        for task in tasks:
            self._resume(self._idle.pop() if self._idle else _Runner(), task)
        while self._paused:
            calls, self._paused = self._paused, []
            for group in _groups(calls):
                for call, answer in zip(group, _answers(group, self._on_fallback), strict=True):
                    self._resume(call.runner, answer)

    def _resume(self, runner: _Runner, work: Callable[[], object]) -> None:
        if call := runner.switch(work):
            self._paused.append(call)
        else:
            self._idle.append(runner)


def batched(method: _Method) -> _Method:
    """For a `Stackable`'s method that takes arrays, and returns one or a tuple of them, all with one first axis."""

    @wraps(method)
    def call(owner: Stackable, *arrays: NDArray[Any]) -> Any:
        runner = getcurrent()
        if isinstance(runner, _Runner):
            return runner.pause(_Call(runner, method, owner, arrays))()
        return method(owner, *arrays)

    return cast(_Method, call)


def _groups(calls: list[_Call]) -> Iterator[list[_Call]]:
    alike: dict[Hashable, list[_Call]] = {}
    for call in calls:
        alike.setdefault((call.method, call.owner.batch_key, call.arrays[0].shape[1:]), []).append(call)
    for group in alike.values():
        size = max(1, _MAX_VALUES // max(call.arrays[0].size for call in group))
        yield from (group[start : start + size] for start in range(0, len(group), size))


def _answers(calls: list[_Call], on_fallback: Callable[[str, Exception], None]) -> list[Callable[[], Any]]:
    """For each call, what gives its result within its own task."""
    alone: list[Callable[[], Any]] = [partial(call.method, call.owner, *call.arrays) for call in calls]
    if len(calls) == 1:
        return alone
    owners = [call.owner for call in calls]
    try:
        stack = _stacked(owners)
        results = calls[0].method(stack, *map(np.concatenate, zip(*(call.arrays for call in calls), strict=True)))
    except Exception as error:  # the stack was a copy, so each stream can try again, and only one at fault fails
        name = calls[0].method.__qualname__
        on_fallback(f"{name} failed on {len(calls)} streams together, so each is tried alone.", error)
        return alone
    _hand_back(stack, owners)
    bounds = pairwise(accumulate((len(call.arrays[0]) for call in calls), initial=0))
    return [partial(_part, results, slice(*bound)) for bound in bounds]


def _part(results: Any, rows: slice) -> Any:
    return tuple(result[rows] for result in results) if isinstance(results, tuple) else results[rows]


def _stacked(parts: list[Any]) -> Any:
    if not isinstance(parts[0], Stackable):
        return np.concatenate(parts)
    stack = copy(parts[0])
    for name in stack.ROWS:
        setattr(stack, name, _stacked([getattr(part, name) for part in parts]))
    return stack


def _hand_back(stack: Stackable, parts: list[Any]) -> None:
    for name in stack.ROWS:
        rows, start = getattr(stack, name), 0
        if isinstance(rows, Stackable):
            _hand_back(rows, [getattr(part, name) for part in parts])
            continue
        for part in parts:
            stop = start + len(getattr(part, name))
            setattr(part, name, rows[start:stop])
            start = stop
