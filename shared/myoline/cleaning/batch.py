"""Cleaning or analysing many files. One that fails stops no other, and a rerun skips those that are finished."""

import shutil
import uuid
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

from myoline import system
from myoline.cleaning.job import Job, Options, Outcome, facts_path, rows_path
from myoline.cleaning.ledger import Ledger
from myoline.cleaning.workers import Workers
from myoline.errors import MyolineError
from myoline.io.events_file import check_events_place, events_path, move_with_events


@dataclass(frozen=True)
class JobResult:
    """With neither an outcome nor an error, the file was finished already."""

    job: Job
    outcome: Outcome | None = None
    error: str | None = None


def clean_batch(
    jobs: Sequence[Job], folder: Path, options: Options, workers: Workers
) -> Generator[JobResult, None, None]:
    """Yield each job's result as it comes."""
    options = replace(options, models=tuple(path.absolute() for path in options.models))
    if analysis := options.analysis:
        options = replace(options, analysis=replace(analysis, maxima=tuple(map(Path.absolute, analysis.maxima))))
    ledger = Ledger(folder, options)
    # Workers write drafts, and only this process puts them in place. So a killed worker leaves nothing behind.
    drafts = folder.absolute() / f".drafts-{uuid.uuid4().hex[:12]}"
    pending: dict[Job, Job] = {}
    for job in jobs:
        if ledger.is_finished(job):
            yield JobResult(job)
        else:
            pending[Job(job.source.absolute(), drafts / f"{len(pending)}{job.target.suffix}")] = job
    if not pending:
        return
    try:
        drafts.mkdir(parents=True)
    except OSError as error:
        raise MyolineError(f"Cannot write in {folder}: {error.strerror}. Choose another folder for -o.") from error
    try:
        with closing(workers(list(pending), options)) as answers:
            for draft, answer in answers:
                job = pending[draft]
                yield (
                    JobResult(job, error=answer)
                    if isinstance(answer, str)
                    else _placed(draft.target, job, answer, ledger)
                )
    finally:
        shutil.rmtree(drafts, ignore_errors=True)


def _placed(draft: Path, job: Job, outcome: Outcome, ledger: Ledger) -> JobResult:
    try:
        job.target.parent.mkdir(parents=True, exist_ok=True)
        check_events_place(job.target, bool((events := events_path(draft)) and events.exists()))
        facts_path(job.target).unlink(missing_ok=True)  # so that an earlier output's never pass for this one's
        move_with_events(draft, job.target)
        if rows_path(draft).exists():
            rows_path(job.target).parent.mkdir(exist_ok=True)
            system.replace(rows_path(draft), rows_path(job.target))
        system.replace(facts_path(draft), facts_path(job.target))
        ledger.record(job)
    except MyolineError as error:
        return JobResult(job, error=str(error))
    except OSError as error:
        return JobResult(job, error=f"Cannot write {job.target}: {error.strerror}. Check the path and the free space.")
    return JobResult(job, outcome)
