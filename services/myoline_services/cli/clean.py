"""`myoline clean`."""

import math
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from myoline.cleaning.job import Options, Outcome
from myoline.errors import MyolineError
from myoline.io.run.folder import run_file
from myoline_services.cli import batches
from myoline_services.cli.options import Channels, Fs, Method, MethodOptions, Stream, subcommand
from myoline_services.cli.screen import say

app = subcommand()


class Format(StrEnum):
    CSV = "csv"
    EDF = "edf"
    NPZ = "npz"
    MAT = "mat"
    XLSX = "xlsx"
    PARQUET = "parquet"
    STO = "sto"
    C3D = "c3d"


@app.command()
def clean(
    files: batches.Files,
    out: Annotated[
        str | None, typer.Option("--out", "-o", help="A file that ends as a --format; for several inputs, a folder.")
    ] = None,
    method: Method = "auto",
    option: MethodOptions = None,
    report: Annotated[Path | None, typer.Option(metavar="PAGE.html", help="Write a page about one file.")] = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
    model: batches.Models = None,
    reference: batches.Reference = None,
    protect: batches.Protect = None,
    kind: Annotated[
        Format | None, typer.Option("--format", help="Of the outputs in a folder. Default: the input's, else CSV.")
    ] = None,
    jobs: batches.Jobs = 1,
    scheduler: batches.Scheduler = None,
) -> None:
    """Clean recordings. Other columns are kept, an input is never overwritten, and a batch skips finished files.

    Example: myoline clean sample.csv -o clean.csv --method offline --report report.html
    """
    from myoline.cleaning.plan import is_many, plan

    options = batches.checked(method, option, fs, channels, stream, model, reference, protect, jobs, scheduler)
    if not out and not report:
        raise MyolineError("Say where the result goes, for example -o cleaned.csv or --report page.html.")
    target = Path(out) if out else None
    to_folder = out is not None and (out.endswith(("/", "\\")) or Path(out).is_dir() or not Path(out).suffix)
    files = files if to_folder else list(map(run_file, files))
    if len(files) > 1 or is_many(files[0]) or scheduler or (to_folder and not report):
        if report or target is None:
            raise MyolineError("--report is for one file, cleaned here. Leave it out, and pass -o with a folder.")
        _clean_many(files, target, kind, options, jobs, scheduler)
    elif target and to_folder:
        _clean_one(files[0], plan(files, target, kind)[0].target, options, report)
    elif target and kind and target.suffix.lower() != f".{kind}":
        raise MyolineError(f"--format {kind} does not fit {target.name}. Leave it out: the suffix chooses the format.")
    else:
        _clean_one(files[0], target, options, report)


def _clean_one(source: Path, target: Path | None, options: Options, report: Path | None) -> None:
    from myoline.cleaning.file import clean_file

    with batches.progress_bar() as bar:
        task = bar.add_task("Cleaning", total=None)
        outcome = clean_file(source, target, options, report, lambda share: bar.update(task, total=1, completed=share))
    batches.tell(source, target, outcome)
    _suggest(options)
    _list_channels(outcome)
    if report:
        say(f"Report: {report}")


def _list_channels(outcome: Outcome) -> None:
    from myoline.reward.estimates import is_poor, snr_in_words

    width = max(map(len, outcome.channels))
    rows = zip(outcome.channels, outcome.estimates, outcome.findings, outcome.faults, strict=True)
    for name, estimate, finding, faults in rows:
        snr = ""
        if math.isfinite(estimate["snr_out_db"]):
            before, after = (snr_in_words(estimate[side]) for side in ("snr_in_db", "snr_out_db"))
            snr = f"estimated SNR {before} -> {after} dB{', poor' * is_poor(estimate)}"
        if found := "; ".join(filter(None, (", ".join(filter(None, (*faults, finding.contaminants))), snr))):
            say(f"  {name:<{width}}  {found}")


def _clean_many(
    files: list[Path], folder: Path, kind: Format | None, options: Options, jobs: int, scheduler: str | None
) -> None:
    from myoline.cleaning.plan import plan

    results = batches.run(plan(files, folder, kind, batches.warn), folder, options, jobs, scheduler)
    if any(result.outcome for result in results):
        _suggest(options)
    say(batches.tally(results, "cleaned"))
    if any(result.error for result in results):
        raise typer.Exit(1)


def _suggest(options: Options) -> None:
    if options.method == "auto" and not options.models:
        say("For files, --method offline takes out more noise: it looks ahead, and across channels.")
