"""`myoline view`."""

import time
import webbrowser
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from myoline.system import has_desktop, on_stop
from myoline_services.cli.options import Channels, Fs, Stream, names, subcommand
from myoline_services.cli.screen import say

app = subcommand()

_HOST = "127.0.0.1"


@app.command()
def view(
    path: Annotated[
        Path, typer.Argument(metavar="RUN_OR_FILE", help="A run's folder, its run.mcap, or any recording.")
    ],
    cleaned: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What `myoline clean` made of the recording, to show beside it.")
    ] = None,
    fs: Fs = None,
    channels: Channels = None,
    stream: Stream = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The page's port. 0 takes any free one.")] = 0,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """Look through a recorded run or a file in the browser. Nothing is cleaned or decided again. Ctrl-C stops it.

    Example: myoline view sample.csv
    """
    from myoline.viewer.lane import Spool
    from myoline.viewer.opened import Opened, Wanted
    from myoline_services.cli.batches import progress_bar
    from myoline_services.metrics.server import listen, serve
    from myoline_services.viewer import make_app

    with closing(Spool()) as spool, listen(_HOST, port) as listener:  # a busy port is refused before a long read
        with progress_bar() as bar:
            task = bar.add_task("Reading", total=None)
            wanted = Wanted(path, fs, names(channels), stream, cleaned)
            opened = Opened(wanted, spool, lambda share: bar.update(task, total=1, completed=share))
        stops: list[bool] = []
        on_stop(lambda: stops.append(True))
        address = f"http://{_HOST}:{serve(make_app(opened), listener.dup())}/"
        say(f"Viewing {path} at {address} until you press Ctrl-C.")
        if browser and has_desktop():
            webbrowser.open(address)
        while not stops:
            time.sleep(0.2)  # on Windows, Ctrl-C does not end a wait on an event
