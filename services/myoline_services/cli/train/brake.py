"""`myoline train brake`."""

from pathlib import Path
from typing import Annotated

import typer

from myoline.errors import MyolineError
from myoline_services.cli.options import Channels, Fs, ModelOut, Seed, Stream, names, subcommand

app = subcommand()


@app.command()
def train_brake(
    out: ModelOut,
    files: Annotated[list[Path] | None, typer.Argument(help="Recordings of one driver.", show_default=False)] = None,
    pedal: Annotated[
        str | None,
        typer.Option(
            "--pedal", envvar="MYOLINE_PEDAL", metavar="NAME", help="The pedal's channel: switch or analogue."
        ),
    ] = None,
    labels: Annotated[
        Path | None, typer.Option("--labels", metavar="CSV", help="Regions, as file,label,start_s,end_s.")
    ] = None,
    detector: Annotated[
        str, typer.Option("--detector", help="envelope, knn, ddpg, lstm-raw, lstm-features or recurrent-rl.")
    ] = "envelope",
    method: Annotated[
        str | None,
        typer.Option("--method", help="Read this cleaning method's output, in place of the detector's own filter."),
    ] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Train on the simulated driver, with no files.")
    ] = False,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
    seed: Seed = 0,
) -> None:
    """Calibrate a brake detector on your own recordings, and print its score on recordings left out in turn.

    Example: myoline train brake drives/drive1.csv drives/drive2.csv drives/drive3.csv --pedal pedal -o my-brake
    """
    if simulated == bool(files):
        raise MyolineError("Pass either recordings to train on, or --simulated.")
    if files and pedal is None and labels is None:
        raise MyolineError("Say when the driver brakes: name the pedal's channel with --pedal, or pass --labels.")

    from myoline.methods.table import find_method
    from myoline.models.artefact import check_destination
    from myoline.training.brake.drives import deal
    from myoline.training.brake.protocol import Protocol
    from myoline.training.brake.simulated import simulated_drives
    from myoline.training.brake.sources import load_drives
    from myoline.training.brake.summary import card_scores, describe
    from myoline.training.brake.table import find_detector

    check_destination(out)
    find_detector(detector)
    if method is not None and find_method(method).takes_reference:
        raise MyolineError(f"Method {method} needs a noise reference, which a detector lacks. Choose another.")
    if files:
        drives = load_drives(files, pedal=pedal, labels=labels, fs=fs, channels=names(channels), stream=stream)
    else:
        drives = simulated_drives(seed)
    print(f"Training {detector} on {', '.join(drives[0].channels)} at {drives[0].fs:g} Hz.", flush=True)

    folds = deal([drive.cleaned_by(method) for drive in drives])
    protocol = Protocol(folds, detector, method, seed)
    trained, score = protocol.train(), protocol.left_out_score()
    trained.artefact(drives[0], card_scores(score) if score else {}, simulated).save(out)

    if score is None:
        print("No left-out score, and untuned thresholds: that takes two presses at least 4 s apart. Record more.")
    else:
        whole = sum(map(len, folds)) == len(drives)
        parts = f"{len(folds)} folds of {'whole recordings' if whole else 'stretches of the recordings'}"
        print(f"Left-out score{' on simulated EMG' if simulated else ''}, over {parts} (95 % intervals):")
        for name, figure in describe(score):
            print(f"  {name:<32}{figure}")
        if files and pedal is None:
            print("With no pedal, each press was estimated from the muscles' activity within its region.")
    print(f"The model is in {out}")
