"""Where a batch's jobs run: in this process, in a pool of processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import queue
import signal
import threading
import warnings
from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from typing import Any

from myoline import system
from myoline.cleaning.job import Job, Options, Outcome
from myoline.errors import MyolineError, MyolineWarning, import_extra

Answers = Generator[tuple[Job, Outcome | str], None, None]
"""Each job with its outcome, or with why it failed."""
Workers = Callable[[Sequence[Job], Options], Answers]

_DIED = "The process that cleaned it died, perhaps for want of memory. Try it alone, with CSV or EDF as the output."
_CONNECT_S = 10


def attempt(job: Job, options: Options) -> Outcome | str:
    """The methods and analyses are loaded here, so that a process that only hands out jobs stays small."""
    if not job.target.parent.is_dir():
        return "A worker cannot see the output folder. Mount the inputs and outputs at the same paths on every worker."
    try:
        if options.analysis:
            from myoline.cleaning.study.file import analyse_file

            return analyse_file(job.source, job.target, options, options.analysis)
        from myoline.cleaning.file import clean_file

        return clean_file(job.source, job.target, options)
    except MyolineError as error:
        return str(error)
    except Exception as error:  # whatever one file sets off, the others go on
        if options.analysis:
            return f"The analysis failed ({type(error).__name__}: {error}). Try `myoline clean` on it to see where."
        return f"Cleaning failed ({type(error).__name__}: {error}). Clean it alone to see where."


def here(jobs: Sequence[Job], options: Options) -> Answers:
    return ((job, attempt(job, options)) for job in jobs)


def in_processes(count: int, jobs: Sequence[Job], options: Options) -> Answers:
    """A process that dies takes the pool with it. The oldest jobs then run one at a time, to find the one to blame."""
    left, count = list(jobs), min(count, system.MAX_POOL_PROCESSES)
    while left := (yield from _pooled(count, left, options)):
        for job in left[:count]:
            if (yield from _pooled(1, [job], options)):
                yield job, _DIED
        left = left[count:]


def _pooled(count: int, jobs: Sequence[Job], options: Options) -> Generator[tuple[Job, Outcome | str], None, list[Job]]:
    """Return the jobs that were not done when the pool broke."""
    left = dict.fromkeys(jobs)
    if not left:
        return []
    pool = ProcessPoolExecutor(min(count, len(jobs)), multiprocessing.get_context("spawn"), _follow_parent)
    others = set(multiprocessing.active_children())
    try:
        futures = {pool.submit(attempt, job, options): job for job in jobs}
        for future in _as_completed(futures):
            if not isinstance(future.exception(), BrokenProcessPool):
                del left[futures[future]]
                yield futures[future], future.result()
    except BrokenProcessPool:
        pass
    finally:
        for process in set(multiprocessing.active_children()) - others if left else ():
            process.terminate()
        pool.shutdown(cancel_futures=True)
    return list(left)


def _as_completed(futures: Collection[Future[Any]]) -> Iterator[Future[Any]]:
    """Unlike the standard library's it wakes now and then, since on Windows Ctrl-C does not end a wait."""
    done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    for _ in futures:
        ready = None
        while ready is None:
            with suppress(queue.Empty):
                ready = done.get(timeout=0.2)
        yield ready


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end when it does, however it ends."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def on_dask(address: str, jobs: Sequence[Job], options: Options) -> Answers:
    """The scheduler gives a dead worker's jobs to another."""
    distributed = import_extra("distributed", "dask", "--scheduler")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # it logs, with a traceback, what it then raises
    try:
        client = distributed.Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise MyolineError(
            f"Cannot reach a Dask scheduler at {address}. Start one with `dask scheduler`, and pass its tcp:// address."
        ) from error
    with client:
        if not any(client.nthreads().values()):
            warnings.warn(f"{address} has no workers yet. Waiting; start one with `dask worker`.", MyolineWarning, 2)
        futures = {client.submit(attempt, job, options, pure=False): job for job in jobs}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                answer = future.result()
            except distributed.KilledWorker:
                answer = _DIED
            except Exception as error:
                answer = f"The cluster failed ({type(error).__name__}: {error}). Check that it runs this Myoline."
            yield futures[future], answer
