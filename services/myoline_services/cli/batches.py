"""What `clean` and `analyse` share: their flags, and running a batch with a line for each file."""

import signal
import sys
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from myoline.cleaning.job import Job, Options, Outcome
from myoline.errors import MyolineError
from myoline_services.cli.options import names, parse_options
from myoline_services.cli.screen import say

if TYPE_CHECKING:
    from rich.progress import Progress

    from myoline.cleaning.batch import JobResult

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Recordings, folders or quoted patterns.")]
Models = Annotated[list[Path] | None, typer.Option(help="A trained model's folder, in place of the shipped one.")]
Reference = Annotated[
    str | None, typer.Option(metavar="NAME", envvar="MYOLINE_REFERENCE", help="Noise reference, for LMS and RLS.")
]
Protect = Annotated[
    list[str] | None,
    typer.Option(
        metavar="[LABEL:]START:STOP",
        help="Seconds, from the start or from each such event, where only hum, tones and drift may go.",
    ),
]
Jobs = Annotated[int, typer.Option(min=1, max=256, help="Files to work on at once on this machine.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Work on this Dask cluster.")]


def checked(
    method: str,
    option: list[str] | None,
    fs: float | None,
    channels: str | None,
    stream: str | None,
    model: list[Path] | None,
    reference: str | None,
    protect: list[str] | None,
    jobs: int,
    scheduler: str | None,
) -> Options:
    """Read the flags, before any work is done."""
    from myoline.methods.spans import parse_protection
    from myoline.methods.table import check_options

    settings, chosen = dict(check_options(method, parse_options(option))), names(channels)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))  # so that drafts are removed
    models, references, spans = tuple(model or ()), tuple(names(reference) or ()), parse_protection(protect or ())
    if scheduler and jobs > 1:
        raise MyolineError("--jobs is for this machine and --scheduler for a cluster. Pass one of them.")
    return Options(method, fs, tuple(chosen) if chosen else None, stream, models, references, spans, settings)


def run(planned: Sequence[Job], folder: Path, options: Options, jobs: int, scheduler: str | None) -> "list[JobResult]":
    """Return the results in the order of the jobs."""
    from myoline.cleaning import workers
    from myoline.cleaning.batch import clean_batch

    on: workers.Workers = workers.here if jobs == 1 else partial(workers.in_processes, jobs)
    on = partial(workers.on_dask, scheduler) if scheduler else on
    done: dict[Job, JobResult] = {}
    with progress_bar() as bar, closing(clean_batch(planned, folder, options, on)) as results:
        task = bar.add_task(
            f"{'Analysing' if options.analysis else 'Cleaning'} {len(planned)} files", total=len(planned)
        )
        for result in results:
            done[result.job] = result
            lead = f"[{len(done)}/{len(planned)}] "
            if result.outcome:
                tell(result.job.source, result.job.target, result.outcome, lead)
            elif result.error:
                say(f"{lead}Failed: {result.job.source}: {result.error}", warning=True)
            bar.advance(task)
    return [done[job] for job in planned]


def tally(results: "Sequence[JobResult]", verb: str) -> str:
    done, failed = sum(bool(result.outcome) for result in results), sum(bool(result.error) for result in results)
    return f"{done} {verb}, {len(results) - done - failed} skipped as finished, {failed} failed."


def warn(note: str) -> None:
    say(f"Warning: {note}", warning=True)


def tell(source: Path, target: Path | None, outcome: Outcome, lead: str = "") -> None:
    from myoline.io.contents import listed
    from myoline.reward.estimates import GOOD_DB, is_poor

    for note in outcome.notes:
        warn(f"{source.name}: {note}")
    count = len(outcome.channels)
    size = f"{count} channel{'s' * (count > 1)}, {outcome.n_samples / outcome.fs:.1f} s at {outcome.fs:g} Hz"
    if poor := [name for name, estimate in zip(outcome.channels, outcome.estimates, strict=True) if is_poor(estimate)]:
        size += f"; little muscle, or under an estimated {GOOD_DB:g} dB after cleaning: {listed(poor, 4)}"
    if outcome.passed_over:
        size += f"; not cleaned unless named with --channels: {listed(outcome.passed_over, 4)}"
    say(f"{lead}{source}{f' -> {target}' if target else ''}: {size}")


def progress_bar() -> "Progress":
    """Drawn only on a terminal; a log gets a line a file."""
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    return Progress(
        console=console, transient=True, disable=not console.is_terminal, redirect_stdout=sys.stdout.isatty()
    )
