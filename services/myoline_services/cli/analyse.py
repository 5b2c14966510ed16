"""`myoline analyse`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from myoline.cleaning.job import Analysis, Options
from myoline.errors import MyolineError
from myoline_services.cli import batches
from myoline_services.cli.analysing import counted, pair
from myoline_services.cli.options import Channels, Fs, Method, MethodOptions, Stream, subcommand
from myoline_services.cli.screen import say

app = subcommand()
_USUAL = Analysis()


@app.command()
def analyse(
    files: batches.Files,
    out: Annotated[Path, typer.Option("--out", "-o", metavar="FOLDER", help="For the tables and the reports.")],
    mvc: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A maximum contraction, matched by channel name. Repeatable."),
    ] = None,
    cycles: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Average the envelope from each such event to the next.")
    ] = None,
    until: Annotated[
        str | None, typer.Option(metavar="LABEL", help="What ends a cycle. Default: the next start.")
    ] = None,
    max_duration_s: Annotated[float | None, typer.Option(help="Leave out longer cycles.")] = None,
    evoked: Annotated[
        str | None, typer.Option(metavar="LABEL", help="Measure the response to each such event.")
    ] = None,
    response_ms: Annotated[
        str | None, typer.Option(metavar="START:STOP", help="Where that response lies. Default: 10:100.")
    ] = None,
    window_ms: Annotated[float, typer.Option(help="The window of the RMS envelope.")] = _USUAL.window_ms,
    method: Method = "offline",
    option: MethodOptions = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
    model: batches.Models = None,
    reference: batches.Reference = None,
    protect: batches.Protect = None,
    jobs: batches.Jobs = 1,
    scheduler: batches.Scheduler = None,
) -> None:
    """Clean a study's recordings and find bursts, amplitude and fatigue: tables over all files, and a report each.

    Example: myoline analyse study/walks -o results --mvc study/mvc.csv --cycles heel_strike
    """
    from myoline.cleaning.plan import plan
    from myoline.cleaning.study.tables import check_table_places, own_tables, write_tables

    window = pair(response_ms, "--response-ms", "15:60") or _USUAL.response_ms
    analysis = Analysis(window_ms, tuple(mvc or ()), cycles, until, evoked, window, max_duration_s)
    for flag, value, needed, label in (
        ("--until", until, "--cycles", cycles),
        ("--max-duration-s", max_duration_s, "--cycles", cycles),
        ("--response-ms", response_ms, "--evoked", evoked),
    ):
        if value is not None and not label:
            raise MyolineError(f"{flag} needs {needed}, with the label of an event. `myoline info` lists the labels.")
    if out.is_file() or (out.suffix.lower() in (".csv", ".html", ".xlsx") and not out.is_dir()):
        raise MyolineError(f"-o is the folder for the tables and reports, and {out} names a file. Name a folder.")
    options = batches.checked(method, option, fs, channels, stream, model, reference, protect, jobs, scheduler)
    _check(options, analysis)
    planned = plan(files, out, "html", batches.warn, own_tables(out))
    check_table_places(out, [*(job.source for job in planned), *analysis.maxima])
    results = batches.run(planned, out, replace(options, analysis=analysis), jobs, scheduler)
    finished, failed = ([one.job for one in results if bool(one.error) == fails] for fails in (False, True))
    counts = write_tables(out, finished, failed) if finished else {}
    say(batches.tally(results, "analysed"))
    for name, count in counts.items():
        say(f"Table of {counted(count, 'file')}: {out / name}.csv")
    if finished and (undone := _undone(analysis, [job.target for job in finished])):
        raise MyolineError(f"{' and '.join(undone)} could be done for no file. Each report's warnings say why.")
    if failed:
        raise typer.Exit(1)


def _check(options: Options, analysis: Analysis) -> None:
    """What would fail for every file is refused once."""
    from myoline.io.selection import select
    from myoline.methods.table import find_method

    find_method(options.method)
    for flag, value in (("--window-ms", analysis.window_ms), ("--max-duration-s", analysis.max_duration_s)):
        if value is not None and not 0 < value < math.inf:
            raise MyolineError(f"{flag} must be a number above 0, not {value:g}.")
    if not 0 <= analysis.response_ms[0] < analysis.response_ms[1] < math.inf:
        raise MyolineError("--response-ms takes a start of 0 or more and a later stop, such as 15:60.")
    for path in analysis.maxima:
        select(path, options.fs, None, options.stream)


def _undone(analysis: Analysis, reports: list[Path]) -> list[str]:
    """The flags that had no result in any file, as with a misspelt label."""
    from myoline.cleaning.facts import read_facts

    done = {name for report in reports for name in read_facts(report).get("analysis", ())}
    flags = {"maximum": "--mvc" * bool(analysis.maxima), "cycles": "--cycles" * bool(analysis.cycle)}
    flags["evoked"] = "--evoked" * bool(analysis.stimulus)
    return [flag for name, flag in flags.items() if flag and name not in done]
