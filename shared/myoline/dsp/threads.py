"""Sharing work among threads. Kernels, FFTs and ONNX Runtime all let other threads run meanwhile."""

import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from contextvars import copy_context
from copy import copy
from functools import cache, partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from myoline.dsp.batching import Stackable
from myoline.errors import MyolineError
from myoline.system import usable_cores

VARIABLE = "MYOLINE_THREADS"
_USUAL_MOST = 8  # beyond this, threads mostly wait for their turn at the Python between the kernels
_MOST = 64

_Result = TypeVar("_Result")


def thread_count() -> int:
    """What `VARIABLE` says, or else one for each core. A worker of a pool gets one, since its fellows have the rest."""
    if text := os.environ.get(VARIABLE, "").strip():
        if not (text.isascii() and text.isdigit() and len(text) < 4 and 1 <= int(text) <= _MOST):
            raise MyolineError(
                f"{VARIABLE} is {text!r}. Set it to a whole number from 1 to {_MOST}, or leave it unset."
            )
        return int(text)
    if multiprocessing.parent_process():
        return 1
    return min(usable_cores(), _USUAL_MOST)


def side_by_side(tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Run each task on a thread, the first on this one, or in turn if only one is allowed.

    None is still running when this returns or raises, and of several errors the first task's is raised.
    """
    futures: list[Future[_Result]] = []
    try:
        with suppress(RuntimeError):  # an interpreter that is shutting down takes no more work
            for task in tasks[1:] if thread_count() > 1 else ():
                futures.append(_pool(os.getpid()).submit(copy_context().run, task))  # with the caller's np.errstate
        first = [task() for task in tasks[:1]]
        return first + [future.result() for future in futures] + [task() for task in tasks[1 + len(futures) :]]
    finally:
        wait(futures)


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    """One for each process, since a fork inherits the pool but not its threads. It starts them only as needed."""
    return ThreadPoolExecutor(_MOST, "myoline")


def by_rows(method: Callable[..., Any], owner: Stackable, arrays: Sequence[NDArray[Any]], most_threads: int) -> Any:
    """Return `method(owner, *arrays)`, with each thread taking some of the rows. This is batching in reverse."""
    n_rows = len(arrays[0])
    count = min(most_threads, n_rows)
    if count < 2 or (count := min(count, thread_count())) < 2:
        return method(owner, *arrays)
    shares = [slice(*ends) for ends in pairwise(n_rows * i // count for i in range(count + 1))]
    parts = [_rows_of(owner, rows) for rows in shares]
    results = side_by_side(
        [partial(method, part, *(array[rows] for array in arrays)) for part, rows in zip(parts, shares, strict=True)]
    )
    _take_back(owner, parts)
    return joined(results, axis=0)


def joined(results: Sequence[Any], axis: int) -> Any:
    """Of arrays, or of tuples of them."""
    if len(results) == 1:
        return results[0]
    if isinstance(results[0], tuple):
        return tuple(np.concatenate(parts, axis) for parts in zip(*results, strict=True))
    return np.concatenate(results, axis)


def _rows_of(whole: Any, rows: slice) -> Any:
    if not isinstance(whole, Stackable):
        return whole[rows]
    part = copy(whole)
    for name in whole.ROWS:
        setattr(part, name, _rows_of(getattr(whole, name), rows))
    return part


def _take_back(whole: Stackable, parts: list[Any]) -> None:
    """Rows that were changed in place are there already."""
    for name in whole.ROWS:
        rows, own = getattr(whole, name), [getattr(part, name) for part in parts]
        if isinstance(rows, Stackable):
            _take_back(rows, own)
        elif not all(np.may_share_memory(rows, some) for some in own):
            setattr(whole, name, np.concatenate(own))
