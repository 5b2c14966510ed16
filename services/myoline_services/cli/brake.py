"""`myoline brake`."""

from collections import Counter
from pathlib import Path
from typing import Annotated

import typer

from myoline.errors import MyolineError
from myoline_services.cli.options import Channels, Fs, Stream, names, subcommand

app = subcommand()

_REASONS_SHOWN = 5


@app.command()
def brake(
    file: Annotated[Path, typer.Argument(help="The recording.")],
    model: Annotated[
        Path, typer.Option("--model", envvar="MYOLINE_BRAKE_MODEL", help="Folder that `myoline train brake` wrote.")
    ],
    out: Annotated[Path, typer.Option("--out", "-o", help="CSV to write, with a row for each braking.")],
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
) -> None:
    """Find the brakings in a recording, as the brake-classifier service would.

    The example uses the model that the example of `myoline train brake` writes.

    Example: myoline brake drives/drive4.csv --model my-brake -o events.csv
    """
    from myoline.brake.events import State, write_events
    from myoline.brake.replay import find_brakings
    from myoline.brake.settings import read_settings, step_samples
    from myoline.io.formats.table import FORMATS, RUN_SUFFIX, suffix_of
    from myoline.io.reader import read
    from myoline.io.recording import details_of
    from myoline.models.artefact import Artefact
    from myoline.models.model import Model

    if out.exists() and file.exists() and out.samefile(file):
        raise MyolineError(f"{out} is the recording itself. Pass -o another name, such as events.csv.")
    if suffix_of(out) == RUN_SUFFIX or FORMATS.get(suffix_of(out), "text") != "text":
        raise MyolineError(f"The brakings are written as CSV, which {out.name} is not. End the name with .csv.")
    artefact = Artefact.load(model)
    read_settings(artefact.card)
    recording = read(file, fs, names(channels), stream)
    events, steps = find_brakings(Model(artefact), recording)
    n_samples = details_of(recording).timeline.n_samples
    write_events(out, events)

    print(f"{len(events)} braking{'' if len(events) == 1 else 's'} in {n_samples / recording.fs:.1f} s: {out}")
    reasons = Counter(step.reason.removeprefix("recovering: ") for step in steps if step.state == State.UNKNOWN)
    for reason, count in reasons.most_common(_REASONS_SHOWN):
        print(f"  unknown for {count * step_samples(recording.fs) / recording.fs:.2f} s: {reason}")
