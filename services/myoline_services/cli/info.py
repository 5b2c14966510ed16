"""`myoline info`."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from myoline_services.cli.options import Channels, Fs, Stream, names, subcommand

app = subcommand()

_LABELS_SHOWN = 30


@app.command()
def info(
    file: Annotated[Path, typer.Argument(help="A recording, or the folder of a recorded run.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Show what is taken from a recording as EMG, what is left, and where its rate comes from.

    For the folder of a recorded run, it also lists each stream with its method, its gaps and its brakings.

    Example: myoline info sample.csv
    """
    from myoline.io.selection import select
    from myoline.io.summary import summarise
    from myoline.io.survey import survey

    found = survey(select(file, fs, names(channels), stream))
    summary = summarise(found)
    if found.selection.path != file:
        summary["run"] = _run_summary(file)
    if as_json:
        print(json.dumps(summary, indent=2))
    else:
        _show(summary)
    # What is known has been shown; now fail as reading the file would.
    found.selection.check_emg()
    found.check_signals()
    _ = found.fs


def _show(summary: dict[str, Any]) -> None:
    from myoline.io.contents import listed
    from myoline_services.cli.screen import say

    fs = summary["fs"]
    facts = {
        "File": summary["file"],
        "Format": summary["format"],
        "Rate": f"{fs:.10g} Hz, from {summary['fs_source']}" if fs else "not stated",
        "Length": f"{summary['n_samples']} samples" + (f", {summary['duration_s']:.3f} s" if fs else ""),
    }
    if summary["first_s"]:
        facts["Length"] += f", from {summary['first_s']:.10g} s on its clock"
    if len(summary["trials"]) > 1:
        facts["Length"] += f", in {len(summary['trials'])} trials"
    if summary["start"]:
        facts["Start"] = summary["start"].replace("T", " ")
    if len(summary["streams"]) > 1:
        others = [
            f"{s['name']} ({len(s['emg_channels'])} EMG)" for s in summary["streams"] if s["name"] != summary["stream"]
        ]
        facts["Stream"] = f"{summary['stream']}; the others are {listed(others, 20)}"
    for label, fact in facts.items():
        say(f"{label:<8}{fact}")
    say(f"\nTaken as EMG ({len(summary['channels'])})")
    width = max(map(len, summary["channels"]), default=0)
    for name, unit, faults in zip(summary["channels"], summary["units"], summary["faults"], strict=True):
        say(f"  {name:<{width}}  {unit or 'no unit stated'}  {', '.join(faults)}".rstrip())
    reasons: dict[str, list[str]] = {}
    for column in summary["left"]:
        reasons.setdefault(column["reason"], []).append(column["name"])
    if reasons:
        say(f"\nLeft ({len(summary['left'])})")
    for reason, columns in reasons.items():
        say(f"  {reason}: {listed(columns, 40)}")
    _show_events(summary["events"])
    if "run" in summary:
        _show_run(Path(summary["file"]).parent, summary["run"])
    if summary["warnings"]:
        say("\nWarnings")
    for note in summary["warnings"]:
        say(f"  {note}")


def _run_summary(folder: Path) -> Any:
    """None if the recorder has not written one, or it cannot be read."""
    with suppress(OSError, ValueError):
        return json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    return None


def _show_run(folder: Path, run: Any) -> None:
    from myoline_services.cli.screen import say

    try:
        lines = [_stream_in_words(name, stream) for name, stream in run["streams"].items()]
    except (TypeError, KeyError, AttributeError, ValueError, ZeroDivisionError):
        lines = ["Its summary.json is missing or cannot be read. The signals are in run.mcap all the same."]
    say("\nRun")
    for line in lines:
        say(f"  {line}")
    path = f'"{folder}"' if " " in str(folder) else folder
    say(f"  `myoline view {path}` shows it, and `myoline export {path} -o FILE` saves its cleaned signal.")


def _stream_in_words(name: str, stream: dict[str, Any]) -> str:
    from myoline.cleaning.sample import is_simulated

    fs, simulated = stream["fs"], stream["simulated"] or is_simulated(stream["channels"])
    facts = [
        _counted(len(stream["channels"]), "simulated channel" if simulated else "channel"),
        f"{stream['samples'] / fs:.3f} s at {fs:g} Hz",
        f"method {stream.get('method', 'unknown')}",
        _counted(stream["n_gaps"], "gap"),
        _counted(stream["brakings"], "braking") if stream["brakings"] else "",
    ]
    return f"{name}: {', '.join(filter(None, facts))}"


def _counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _show_events(events: list[dict[str, Any]]) -> None:
    from myoline.io.contents import listed
    from myoline_services.cli.screen import say

    onsets: dict[str, list[str]] = {}
    for event in events:
        onsets.setdefault(event["label"], []).append(f"{event['onset_s']:.3f} s")
    if events:
        say(f"\nEvents ({len(events)})")
    for label, times in list(onsets.items())[:_LABELS_SHOWN]:
        say(f"  {label[:60]}: {listed(times, 6)}")
    if len(onsets) > _LABELS_SHOWN:
        say(f"  and {len(onsets) - _LABELS_SHOWN} more labels, which --json lists")
